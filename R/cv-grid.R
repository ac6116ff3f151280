# Cross-validation at given values of rho, and the pooling of the folds' scores.

cv_grid <- function(problem, folds, rho, measure) {
  scoring <- family_of(problem)$measures[[measure]]
  check_folds_measurable(problem, folds, measure, scoring$lacks)
  input <- input_of(problem)
  probe <- function(rho) {
    fit <- refit(problem, rho)
    list(df = fit$df, status = fit$status, penalty = penalty_sums(fit))
  }
  own <- if (is.null(rho)) input$grid(problem, refit_top(problem)$rho, probe)
  fit <- solve_grid(problem, rho %||% own)
  results <- map_parts(folds$parts, score_fold, problem, fit$rho, measure, .label = "Folds")
  warn_parts(results, "fold")
  scores <- do.call(cbind, lapply(results, `[[`, "scores"))
  sizes <- if (!is.null(scoring$information)) {
    information <- row_weights(problem) * scoring$information(problem)
    vapply(folds$held, function(rows) sum(information[rows]), 0)
  }
  ending <- if (is.null(own)) solution_ending(fit) else input$grid_ending
  curve <- list(rho = fit$rho, df = fit$df, fit = fit, ending = ending)
  c(curve, pool_folds(scores, folds$weights, sizes))
}

check_folds_measurable <- function(problem, folds, measure, lacks) {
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

score_fold <- function(part, problem, rho, measure) {
  fit <- refit(problem, rho, training_rows(problem, part))
  eta <- link_at(fit, input_of(problem)$test_rows(fit$problem), problem$offset)
  weights <- replace(numeric(problem$n), part$test, row_weights(problem)[part$test])
  # Rows in neither set, such as later ones, are in no risk set.
  problem$weights <- fit$problem$weights + weights
  family <- family_of(problem)
  scores <- family$measures[[measure]]$score(family, problem, eta, weights)
  list(scores = scores, report = accuracy_report(fit))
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
