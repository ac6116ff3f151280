# Splitting the rows of a problem, and running a job on each part.

check_resampling <- function(problem, what, holds_out = FALSE) {
  if (problem$kind == "moments" || is_signal(problem)) {
    reason <- if (problem$kind == "moments") {
      "Moments do not hold the rows that would be left out."
    } else if (!holds_out) {
      "With the identity design, each observation has a coefficient of its own."
    } else if (signal_links(problem)$kind == "none") {
      "With the identity design, held-out prediction needs a `D` or a shape that links the values."
    }
    remedy <- c(i = "Fit a path and choose {.arg rho} with {.fn classo_select}.")
    if (!is.null(reason)) {
      abort_input(c("{what} is not available for this design.", x = reason, remedy))
    }
  }
  if (problem$kind == "genlasso") {
    abort_input(c(
      "{what} needs the original rows, which the transformation mixes.",
      i = "Pass {.arg x}, {.arg y} and {.arg D} instead."
    ))
  }
}

# Labels of any type become 1, 2, ... in sorted order.
read_row_labels <- function(labels, arg, n) {
  if (!is.atomic(labels) || NCOL(labels) > 1) {
    abort_expected(labels, arg, "a vector with one label per row")
  }
  check_length(labels, arg, n, "row")
  refuse_entries(labels, is.na(labels), arg, "have no missing values")
  warn_labels(labels, arg)
  labels <- as_valid_text(as.vector(labels))
  match(labels, sort(unique(labels), method = "radix"))
}

# The problem on the rows `kept`, whose rho is `share` times that of the whole. The other rows get
# weight zero, so x is not copied. `kept` may also count how often each row is drawn.
restrict_problem <- function(problem, kept) {
  weights <- row_weights(problem) * kept
  problem$share <- sum(weights) / problem$total_weight
  problem$weights <- weights
  problem$control$progress <- FALSE
  scale_lasso_rows(problem, problem$x, weights)
}

check_training_rows <- function(problem, kept, part) {
  weights <- row_weights(problem) * kept
  totals <- switch(
    outcome_kind(problem),
    binary = colSums(weights * cbind(1 - problem$y, problem$y)),
    multinomial = colSums(weights * whole_response(problem)),
    cox = sum(weights * problem$event),
    sum(weights)
  )
  if (all(totals > 0)) {
    return(invisible())
  }
  lacking <- if (is.null(problem$classes)) {
    if (problem$family == "cox") "events" else "observations"
  } else {
    paste0("observations of class \"", problem$classes[totals == 0][1], "\"")
  }
  abort_input(c(
    "{part} has no {lacking}.",
    i = "Merge rare classes, or split the rows so that each part has some."
  ))
}

# One warning for all the parts.
warn_parts <- function(results, noun) {
  reports <- Filter(Negate(is.null), lapply(results, `[[`, "report"))
  if (length(reports) > 0) {
    rho <- sort(unique(signif(unlist(lapply(reports, `[[`, "rho")), 10)), decreasing = TRUE)
    subject <- paste("In", count_of(length(reports), noun), "the solution")
    warn_accuracy(list(rho = rho, cause = reports[[1]]$cause), subject)
  }
}

# The accuracy of a solution on some of the rows, in terms of the whole problem's rho.
part_report <- function(solution) {
  report <- accuracy_report(solution)
  if (!is.null(report)) {
    report$rho <- report$rho / solution$problem$share
  }
  report
}

# A `part` has `test` rows, and `train` rows unless they are all the others.
training_problem <- function(problem, part) {
  kept <- if (is.null(part$train)) {
    replace(rep(TRUE, problem$n), part$test, FALSE)
  } else {
    tabulate(part$train, problem$n)
  }
  narrow_terms(restrict_problem(problem, kept))
}

# A fold's Cox deviance grows with its events, so folds are compared per event: one with many is not
# thereby a bad one. The result stays on the scale of `scores`, which is per unit of weight.
pool_folds_by_events <- function(scores, weights, events) {
  cvm <- pool_folds(scores, weights)$cvm
  shares <- events / sum(events)
  excess <- scores * rep(weights / sum(weights), each = nrow(scores)) - outer(cvm, shares)
  # A fold without events still varies, and then variances go by weight.
  variances <- if (all(events > 0)) shares else weights / sum(weights)
  cvsd <- sqrt(drop(excess^2 %*% (1 / variances)) / max(length(weights) - 1, 1))
  list(cvm = cvm, cvsd = replace(cvsd, is.infinite(cvm), Inf))
}

# `scores` has a row for each rho and a column for each fold.
pool_folds <- function(scores, weights) {
  shares <- rep(weights / sum(weights), each = nrow(scores))
  cvm <- rowSums(scores * shares)
  cvsd <- sqrt(rowSums((scores - cvm)^2 * shares) / max(length(weights) - 1, 1))
  list(cvm = cvm, cvsd = replace(cvsd, is.infinite(cvm), Inf))
}
