# Measures of held-out performance. Each `score` takes the linear predictor of all the rows, with a
# column per rho, and `weights` that are zero outside the fold.

fold_mean <- function(values, weights) {
  weighted_totals(values, rep_len(weights, nrow(values))) / sum(weights)
}

# A Cox fold may hold too few risk sets of its own, so it is scored by what it adds to the rest.
score_deviance <- function(problem, eta, weights) {
  total <- if (problem$family == "cox") {
    total_deviance(problem, eta) - total_deviance(problem, eta, row_weights(problem) - weights)
  } else {
    total_deviance(problem, eta, weights)
  }
  total / sum(weights)
}

score_class <- function(problem, eta, weights) {
  shares <- if (is.matrix(problem$y)) whole_response(problem) else cbind(1 - problem$y, problem$y)
  predicted <- likeliest_class(eta, problem)
  right <- shares[cbind(seq_len(problem$n), as.vector(predicted))]
  fold_mean(matrix(1 - right, problem$n), weights)
}

# The chance that a success outranks a failure, with ties counting half.
score_auc <- function(problem, eta, weights) {
  held <- weights > 0
  outcomes <- weights[held] * cbind(problem$y[held], 1 - problem$y[held])
  apply(binary_score(eta[held, , drop = FALSE], problem), 2, function(score) {
    levels <- rowsum(outcomes, rank(score, ties.method = "min"))
    sum(levels[, 1] * (cumsum(levels[, 2]) - levels[, 2] / 2)) / prod(colSums(levels))
  })
}

score_concordance <- function(problem, eta, weights) {
  held <- weights > 0
  times <- if (is.null(problem$start_time)) {
    survival::Surv(problem$y[held], problem$event[held])
  } else {
    survival::Surv(problem$start_time[held], problem$y[held], problem$event[held])
  }
  strata <- as.integer(factor(problem$strata[held] %||% numeric(sum(held))))
  apply(eta[held, , drop = FALSE], 2, function(risk) {
    survival::concordancefit(times, risk, strata, weights[held], reverse = TRUE)$concordance
  })
}

new_measure <- function(label, score, maximise = FALSE) {
  list(label = label, score = score, maximise = maximise)
}

measures <- list(
  deviance = new_measure("Mean deviance", score_deviance),
  mse = new_measure("Mean squared error", function(problem, eta, weights) {
    fold_mean(response_residuals(problem, eta)^2, weights)
  }),
  mae = new_measure("Mean absolute error", function(problem, eta, weights) {
    fold_mean(abs(response_residuals(problem, eta)), weights)
  }),
  class = new_measure("Misclassification rate", score_class),
  auc = new_measure("Area under the ROC curve", score_auc, maximise = TRUE),
  concordance = new_measure("Concordance", score_concordance, maximise = TRUE)
)

# The ranking measures compare pairs within a fold, so every fold needs a pair to compare.
check_folds_measurable <- function(problem, folds, measure) {
  if (!measures[[measure]]$maximise) {
    return(invisible())
  }
  if (measure == "concordance") {
    rlang::check_installed("survival", "to measure concordance.")
  }
  comparable <- vapply(
    folds$held,
    function(rows) {
      y <- problem$y[rows]
      if (measure == "auc") any(y > 0) && any(y < 1) else has_comparable_pair(problem, rows)
    },
    NA
  )
  if (!all(comparable)) {
    lacking <- if (measure == "auc") "only one class" else "no event before another time"
    if (!is.null(problem$strata %||% problem$start_time)) {
      lacking <- paste(lacking, "in its risk set")
    }
    abort_input(c(
      "Fold {folds$labels[!comparable][1]} has {lacking}, so its {.val {measure}} is undefined.",
      i = 'Use fewer folds, or {.code measure = "deviance"}.'
    ))
  }
}
