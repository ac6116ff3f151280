family_label <- function(family) paste(family$family, family$varfun, family$link)

# The `value` of a call, with the messages of its `warnings` about accuracy. Those about a loss that
# is not convex are dropped.
with_doubts <- function(expr) {
  found <- character()
  value <- withCallingHandlers(
    expr,
    conlasso_warning_accuracy = function(warning) {
      found <<- c(found, gsub("\\s+", " ", conditionMessage(warning)))
      invokeRestart("muffleWarning")
    },
    conlasso_warning_model = function(warning) invokeRestart("muffleWarning")
  )
  list(value = value, warnings = found)
}

# glm() from the model with an intercept alone, which is valid under any link. Its rule for stopping
# is an absolute one where the deviance is tiny.
tight_glm <- function(x, y, family, epsilon = 1e-25) {
  start <- c(family$linkfun(mean(y)), numeric(ncol(x)))
  control <- list(epsilon = epsilon, maxit = 100)
  suppressWarnings(glm(y ~ x, family, start = start, control = control))
}
