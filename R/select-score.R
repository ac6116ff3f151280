# The choice of a stored point by its score or by its size.

# The `curve`, its `best` row and its `cut_off`, with the `fit` and the `sigma2` that it is of.
select_by_score <- function(fit, criterion, size, sigma2, gamma) {
  given <- fit
  # A quadratic penalty changes the degrees of freedom between kinks too.
  if (is.null(size) && is_curved(fit) && (fit$problem$alpha < 1 || fit$problem$ridge > 0)) {
    fit <- add_points(fit, curve_grid(fit))
  }
  curve <- selection_curve(fit)
  scored <- if (is.null(size)) {
    sigma2 <- if (!is.null(sigma2)) check_number(sigma2, "sigma2", 0, open = TRUE)
    score_criterion(fit, curve, criterion, sigma2, check_number(gamma, "gamma", 0, 1))
  } else {
    list(curve = limit_size(curve, check_count(size, "size", min = 0)))
  }
  curve <- scored$curve
  best <- best_eligible(curve$value, curve$eligible)
  cut_off <- selection_cut_off(fit, curve, best, criterion, size)
  warn_cut_off(cut_off, if (is.null(size)) "The criterion's curve" else "The search by size")
  if (is.null(size) && is.null(cut_off)) {
    check_selection(fit, scored, best, criterion)
  }
  list(fit = given, curve = curve, best = best, cut_off = cut_off, sigma2 = scored$sigma2)
}

# A search by size ends rightly once it has that size, and looks only for the smallest rho.
selection_cut_off <- function(fit, curve, best, criterion, size) {
  if (!is.null(size) && (max(curve$nonzero) >= size || size >= count_terms(fit$problem))) {
    return(NULL)
  }
  # The worth of one degree of freedom under AIC, on the criterion's scale.
  relative <- criterion %in% c("gcv", "size")
  slack <- if (relative) 2 * curve$value[best] / effective_size(fit$problem) else 2
  ending <- solution_ending(fit)
  certified <- seq_len(max(which(fit$status == "optimal"), best))
  if (length(certified) < nrow(curve)) {
    ending <- path_ending("inaccurate", "the fit")
  }
  find_cut_off(fit, curve$rho[certified], curve$value[certified], best, slack, ending)
}

limit_size <- function(curve, size) {
  fewest <- min(curve$nonzero[curve$eligible])
  if (fewest > size) {
    abort_input(c(
      "No fitted point has at most {count_of(size, 'non-zero')}: the fewest is {fewest}.",
      i = "Raise {.arg size}, or fit larger values of {.arg rho}."
    ))
  }
  curve$eligible <- curve$eligible & curve$nonzero <= size
  curve
}
