# The terms that a choice is among. One without a penalty is in every model, and the bounds can keep
# a term in every model or out of all.

# For each penalised quantity, class after class, whether the penalty can both set it to its centre
# and leave it free.
is_candidate <- function(problem) {
  center <- problem$penalty_center %||% numeric(length(problem$penalty_factor))
  is_open <- function(columns, center) {
    lower <- problem$lower[columns]
    upper <- problem$upper[columns]
    lower < upper & lower <= center & center <= upper
  }
  candidates <- problem$penalty_factor > 0
  if (is.null(problem$D)) {
    candidates <- candidates & is_open(seq_len(problem$p), center)
  } else {
    rows <- rows_as_columns(problem$D)
    single <- which(diff(rows@p) == 1)
    entry <- rows@p[single] + 1L
    own <- is_open(rows@i[entry] + 1L, center[single] / rows@x[entry])
    candidates[single] <- candidates[single] & own
  }
  rep(candidates, count_classes(problem))
}

# Whether each coefficient is in no candidate.
is_forced_column <- function(problem) {
  candidates <- is_candidate(problem)[seq_along(problem$penalty_factor)]
  if (is.null(problem$D)) !candidates else as.vector(candidates %*% abs(problem$D)) == 0
}

# The degrees of freedom that every model has beside its intercepts, such as those of unpenalised
# columns or of a trend's straight line.
solve_forced_df <- function(problem) {
  if (is.null(problem$D) && all(is_candidate(problem))) {
    return(problem$extra_df - !is.null(problem$means))
  }
  simplest <- solve_quietly(problem, 1, relative = TRUE)
  max(round(simplest$df) - has_intercept(problem) * count_classes(problem), 0)
}

# The logarithm of the number of models with as many candidates as each stored point has. Where rows
# tie candidates together, as a sum or all pairs of levels do, only their dimensions count.
log_model_count <- function(fit, forced_df) {
  problem <- fit$problem
  candidates <- is_candidate(problem)
  dimensions <- user_problem(problem)$p * count_classes(problem)
  possible <- min(sum(candidates), dimensions - forced_df)
  # Under inequalities the forced columns have fewer degrees of freedom in some models than others.
  is_limited <- is.finite(problem$lower) | is.finite(problem$upper)
  if (!is.null(problem$C)) {
    is_limited <- is_limited | Matrix::colSums(abs(problem$C)) > 0
  }
  steady_df <- if (any(is_limited & is_forced_column(problem))) 0 else forced_df
  spent <- round(fit$df - has_intercept(problem) * count_classes(problem)) - steady_df
  is_whole <- all(candidates) || is_long_path(fit)
  chosen <- if (is_whole) count_nonzero(fit) else count_chosen(fit, candidates)
  lchoose(possible, pmax(pmin(chosen, spent, possible), 0))
}

count_chosen <- function(fit, candidates) {
  as.vector(as.double(candidates) %*% support_matrix(fit))
}
