# glmnet on the x, y, family and alpha of a problem: unconstrained and unstandardised.

family_of <- function(args) if (is.null(args$family)) "gaussian" else args$family

alpha_of <- function(args) if (is.null(args$alpha)) 1 else args$alpha

# As classo() decides it.
has_intercept <- function(args) {
  if (is.null(args$intercept)) !family_of(args) %in% c("gaussian", "cox") else args$intercept
}

# `settings` are those that version 5 takes in `control`, and earlier versions as arguments. The
# Huber loss, which glmnet lacks, is timed against the squared loss.
fit <- function(args, rho, ..., settings = list()) {
  family <- sub("huber", "gaussian", family_of(args))
  options <- list(
    family = family, alpha = alpha_of(args), lambda = if (!is.null(rho)) rho / NROW(args$y),
    standardize = FALSE, ...
  )
  if (family != "cox") options$intercept <- has_intercept(args)
  if (package_version(getNamespaceVersion("glmnet")) >= "5") {
    if (family == "cox") options$cox.ties <- "breslow"
    if (length(settings) > 0) settings <- list(control = settings)
  }
  do.call(glmnet::glmnet, c(list(quote(args$x), quote(args$y)), options, settings))
}
