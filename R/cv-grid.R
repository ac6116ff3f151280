# Cross-validation at given values of rho, and the pooling of the folds' scores.
#
# A `design` has the `folds`, the `measure`, and whether the fits are `relaxed`.

# `rho` is NULL for the default grid.
cv_grid <- function(problem, design, rho) {
  input <- input_of(problem)
  probe <- function(rho) {
    fit <- refit(as_lasso(problem), rho)
    list(df = fit$df, status = fit$status, penalty = penalty_sums(fit))
  }
  own <- if (is.null(rho)) input$grid(problem, refit_top(problem)$rho, probe)
  fit <- solve_grid(problem, rho %||% own)
  ending <- if (is.null(own)) solution_ending(fit) else input$grid_ending
  results <- score_folds(problem, design, fit$rho)
  may_end_early <- is.null(rho) && (design$relaxed || !is.null(problem$concavity))
  grid_curve(fit, design, results, ending, may_end_early)
}

# A gain below this share of a standard error, or of the curve's height, is not worth more values.
least_gain <- c(error = 0.02, height = 1e-4)

# A concave fit that runs away is dear, so for a loss that can, so many values are scored at a time.
runaway_stage <- 3

# The grid is as deep as the lasso's criterion suggests, and grows while the curve falls at its end.
cv_search <- function(problem, design) {
  planned <- penalty_of(problem)$search(problem, solve_quietly)
  may_run_away <- !is.null(problem$concavity) && family_of(problem)$shape != "quadratic"
  stage <- if (may_run_away) runaway_stage else length(planned)
  rho <- results <- NULL
  repeat {
    more <- utils::head(setdiff(planned, rho), stage)
    if (length(more) == 0) {
      more <- min(rho) * search_step^seq_len(search_stages[["wide"]])
    }
    results <- c(results, score_folds(problem, design, more))
    rho <- c(rho, more)
    is_falling <- length(rho) < length(planned) || falls_at_end(problem, design, results)
    if (!is_falling || length(rho) > most_search_steps || length(runaway_rho(results)) > 0) {
      break
    }
  }
  fit <- solve_from_top(problem, solve_grid, search_step^(seq_along(rho) - 1))
  fit$rho <- rho
  ending <- if (is_falling) solution_ending(fit)
  grid_curve(fit, design, results, ending, may_end_early = TRUE)
}

falls_at_end <- function(problem, design, results) {
  curve <- pool_results(problem, design, results)
  loss <- if (family_of(problem)$measures[[design$measure]]$maximise) -curve$cvm else curve$cvm
  last <- length(loss)
  best <- which.min(loss)
  # The loss of separated classes falls for ever, but soon by nothing that matters.
  height <- abs(loss[if (is.null(family_of(problem)$dispersion)) 1 else best])
  last > 3 && isTRUE(best >= last - 1) &&
    loss[last - 3] - loss[best] > max(least_gain * c(curve$cvsd[best], height))
}

# The curve of the `results` and the `fit` to all the rows, with the folds' `reports`. If it
# `may_end_early`, it stops above the first rho at which any of them has no finite optimum. If that
# leaves nothing, it stays whole and `is_runaway`.
grid_curve <- function(fit, design, results, ending, may_end_early) {
  curve <- pool_results(fit$problem, design, results)
  limit <- max(-Inf, if (may_end_early) runaway_rho(c(results, list(report_runaway(fit)))))
  kept <- which(fit$rho > limit)
  is_cut <- !length(kept) %in% c(0, length(fit$rho))
  if (is_cut) {
    fit <- set_fields(take_points(fit, kept), list(ending = "complete"))
    curve <- lapply(curve, `[`, kept)
    ending <- new_ending(
      "separation",
      "the grid ends, as the coefficients then grow without bound",
      "Use a `ridge` or bounds, or the lasso without `refit`."
    )
  }
  c(curve, fit[c("rho", "df")], list(
    fit = fit,
    ending = ending,
    reports = merge_reports(results, above = if (is_cut) limit else -Inf),
    is_runaway = length(kept) == 0
  ))
}

report_runaway <- function(fit) {
  list(runaway = if (fit$ending == "separation") fit$rho[fit$status != "optimal"])
}

runaway_rho <- function(results) {
  unlist(lapply(results, `[[`, "runaway"))
}

# For each fold, its first report on values of rho that are `above` this.
merge_reports <- function(results, above) {
  results <- Filter(function(result) any(result$report$rho > above), results)
  results[!duplicated(vapply(results, `[[`, 0L, "fold"))]
}

# For each fold its `scores`, its `report`, and the values of rho at which it is a `runaway`.
score_folds <- function(problem, design, rho) {
  parts <- design$folds$parts
  scoring <- design[c("measure", "relaxed")]
  results <- map_parts(parts, score_fold, problem, rho, scoring, .label = "Folds")
  Map(c, results, fold = seq_along(parts))
}

pool_results <- function(problem, design, results) {
  folds <- design$folds
  by_fold <- split(lapply(results, `[[`, "scores"), vapply(results, `[[`, 0L, "fold"))
  information <- family_of(problem)$measures[[design$measure]]$information
  sizes <- if (!is.null(information)) {
    information <- row_weights(problem) * information(problem)
    vapply(folds$held, function(rows) sum(information[rows]), 0)
  }
  pool_folds(do.call(cbind, unname(lapply(by_fold, unlist))), folds$weights, sizes)
}

check_folds_measurable <- function(problem, folds, measure) {
  lacks <- family_of(problem)$measures[[measure]]$lacks
  for (fold in seq_along(folds$held)) {
    lacking <- lacks(problem, folds$held[[fold]])
    if (!is.null(lacking)) {
      abort_input(c(
        "Fold {folds$labels[fold]} has {lacking}, so its {.val {measure}} is undefined.",
        i = 'Use fewer folds, or {.code measure = "deviance"}.'
      ))
    }
  }
}

score_fold <- function(part, problem, rho, scoring) {
  fit <- refit(problem, rho, training_rows(problem, part))
  if (scoring$relaxed) {
    fit <- solve_relaxed(fit)
  }
  eta <- link_at(fit, input_of(problem)$test_rows(fit$problem), problem$offset)
  weights <- replace(numeric(problem$n), part$test, row_weights(problem)[part$test])
  # Rows in neither set, such as later ones, are in no risk set.
  problem$weights <- fit$problem$weights + weights
  family <- family_of(problem)
  scores <- family$measures[[scoring$measure]]$score(family, problem, eta, weights)
  c(list(scores = scores, report = accuracy_report(fit)), report_runaway(fit))
}

# `scores` has a row for each rho and a column for each fold, and is per unit of weight. If a fold's
# total grows with its `sizes` and not with its weight, a large one is not thereby a bad one.
pool_folds <- function(scores, weights, sizes = NULL) {
  shares <- weights / sum(weights)
  parts <- scores * rep(shares, each = nrow(scores))
  cvm <- rowSums(parts)
  spread <- if (is.null(sizes)) {
    rowSums((scores - cvm)^2 * rep(shares, each = nrow(scores)))
  } else {
    # A fold of size zero still varies, and then variances go by weight.
    variances <- if (all(sizes > 0)) sizes / sum(sizes) else shares
    drop((parts - outer(cvm, sizes / sum(sizes)))^2 %*% (1 / variances))
  }
  cvsd <- sqrt(spread / max(length(weights) - 1, 1))
  list(cvm = cvm, cvsd = replace(cvsd, is.infinite(cvm), Inf))
}
