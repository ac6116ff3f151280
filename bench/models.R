# How good the model of conlasso()'s default call is, and how soon it comes. From the root:
#
#   Rscript bench/models.R score [CASE...]   conlasso() beside mgcv, cv.glmnet and ncvreg
#   Rscript bench/models.R study [CASE...]   the settings that its defaults were chosen from
#
# docs/defaults.md has the design and the results. A peer or a data set that is not installed is
# skipped, with a message. Each table is also written to output/.

source("bench/module.R")
cases <- module("models-cases")
library(conlasso)

arguments <- commandArgs(trailingOnly = TRUE)
is_study <- identical(arguments[1], "study")
chosen <- if (is_study) cases$tuning else cases$scoring
if (length(arguments) > 1) {
  chosen <- chosen[arguments[-1]]
}

count_draws <- function(group) {
  if (is_study) {
    switch(group, simulations = 40, forecasts = 5, 3)
  } else {
    switch(group, simulations = 20, forecasts = 3, 5)
  }
}

# The arguments in which each setting of the study differs from conlasso()'s lasso.
settings <- list(
  lasso = list(),
  adaptive = list(penalty = "adaptive"),
  mcp = list(penalty = "mcp"),
  mcp_2 = list(penalty = "mcp", concavity = 2),
  scad = list(penalty = "scad"),
  relaxed = list(refit = TRUE),
  knots_10 = list(max_knots = 10),
  knots_40 = list(max_knots = 40)
)

seconds_for <- function(code) {
  system.time(suppressMessages(suppressWarnings(code)), gcFirst = FALSE)[["elapsed"]]
}

# One row of results. `predict()` gives predictions with their coefficients as `beta`.
assess <- function(method, drawn, predict, seconds = NULL, cvm = NA) {
  time <- seconds_for(eta <- predict())
  is_chosen <- if (!is.null(drawn$truth)) attr(eta, "beta") != 0
  data.frame(
    method,
    loss = drawn$loss(eta),
    seconds = seconds %||% time,
    false = if (is.null(is_chosen)) NA else sum(is_chosen & drawn$truth == 0),
    missed = if (is.null(is_chosen)) NA else sum(!is_chosen & drawn$truth != 0),
    cvm
  )
}

`%||%` <- function(value, default) if (is.null(value)) default else value

assess_ours <- function(method, drawn, seed, changes, rules) {
  set.seed(seed)
  seconds <- seconds_for(fit <- do.call(conlasso, c(drawn$ours, changes)))
  do.call(rbind, lapply(rules, function(rule) {
    predict <- function() {
      structure(stats::predict(fit, drawn$new, rule), beta = coef(fit, rule)[-1])
    }
    cvm <- fit$cvm[fit$rho == if (identical(rule, "1se")) fit$rho_1se else fit$rho_min]
    assess(paste(c(method, rule), collapse = ", "), drawn, predict, seconds, cvm)
  }))
}

# With the same folds, a choice between two penalties is that of the lower curve.
assess_choices <- function(rows) {
  rivals <- c("adaptive, min", "mcp, min", "mcp, 1se", "mcp_2, min", "scad, min")
  do.call(rbind, lapply(rivals, function(rival) {
    pair <- rows[rows$method %in% c("lasso, min", rival), ]
    best <- pair[which.min(pair$cvm), ]
    transform(best, method = paste("lasso, min or", rival), seconds = sum(pair$seconds))
  }))
}

run_draw <- function(case, seed) {
  drawn <- case$draw(seed)
  peers <- utils::head(drawn$peers[!names(drawn$peers) %in% absent], if (is_study) 1 else Inf)
  theirs <- Map(assess, names(peers), list(drawn), peers)
  if (!is_study) {
    ours <- assess_ours("conlasso", drawn, seed, list(), list(NULL))
    return(do.call(rbind, c(theirs, list(ours))))
  }
  applies <- "mgcv" %in% names(drawn$peers) | !grepl("knots", names(settings))
  ours <- do.call(rbind, lapply(names(settings)[applies], function(name) {
    changes <- utils::modifyList(list(penalty = "lasso", max_knots = 20), settings[[name]])
    assess_ours(name, drawn, seed, changes, list("min", "1se"))
  }))
  do.call(rbind, c(theirs, list(ours, assess_choices(ours))))
}

# Means over the draws. The `error` is the loss over that of the case's first peer.
run_case <- function(name) {
  case <- chosen[[name]]
  rows <- do.call(rbind, lapply(seq_len(count_draws(case$group)), run_draw, case = case))
  method <- factor(rows$method, unique(rows$method))
  means <- aggregate(rows[c("loss", "seconds", "false", "missed")], data.frame(method), mean)
  cbind(case = name, group = case$group, means, error = means$loss / means$loss[1])
}

is_absent <- function(peer) !requireNamespace(peer, quietly = TRUE)
absent <- Filter(is_absent, c("mgcv", "glmnet", "ncvreg"))
for (peer in absent) {
  message(peer, " is not installed, and is left out.")
}
results <- do.call(rbind, lapply(names(chosen), function(name) {
  tryCatch(run_case(name), error = function(error) {
    message(name, " is left out: ", conditionMessage(error))
  })
}))
dir.create("output", showWarnings = FALSE)
file <- paste(c("models", arguments[1], utils::head(arguments[-1], 1)), collapse = "-")
utils::write.csv(results, file.path("output", paste0(file, ".csv")), row.names = FALSE)

by_method <- function(field, rows, summarise) {
  rows <- factor(rows, unique(rows))
  tapply(results[[field]], list(rows, factor(results$method, unique(results$method))), summarise)
}
geometric_mean <- function(values) exp(mean(log(values)))
show <- function(title, table) {
  cat("\n", title, "\n", sep = "")
  table <- table[rowSums(!is.na(table)) > 0, , drop = FALSE]
  print(round(if (is_study) t(table) else table, 3), na.print = "")
}
if (!is_study) {
  show("Error over that of the first peer", by_method("error", results$case, mean))
  show("Seconds", by_method("seconds", results$case, mean))
}
show("Error: geometric mean", by_method("error", results$group, geometric_mean))
show("Error: the worst case", by_method("error", results$group, max))
show("Seconds: geometric mean", by_method("seconds", results$group, geometric_mean))
show("False taxa", by_method("false", results$case, mean))
show("Missed taxa", by_method("missed", results$case, mean))
