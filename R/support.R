# The penalised quantities of a solution: its coefficients, or the rows of D %*% beta, less their
# centre. "Non-zero" in a summary, a selection or a refit is said of these.

# A sparse matrix, class after class, with a column for each point.
penalised_values <- function(points) {
  points <- as_solved(points)
  problem <- points$problem
  n_classes <- count_classes(problem)
  values <- points$beta
  if (is.null(problem$D)) {
    return(subtract_center(values, problem))
  }
  D <- Matrix::bdiag(rep(list(as_sparse(problem$D)), n_classes))
  # Rounding spreads among the coefficients that rows tie together, and reaches no other.
  is_tied <- rep(tied_columns(problem), n_classes)
  size <- abs(values@x) * is_tied[values@i + 1L]
  ends <- values@p
  largest <- vapply(
    seq_len(ncol(values)),
    function(column) max(0, size[ends[column] + seq_len(ends[column + 1] - ends[column])]),
    0
  )
  values <- subtract_center(as_sparse(D %*% values), problem)
  reach <- as.vector(abs(D) %*% as.double(is_tied))[values@i + 1L] * rep(largest, diff(values@p))
  reach <- reach + abs(rep(problem$penalty_center, n_classes)[values@i + 1L] %||% 0)
  values@x[abs(values@x) <= product_rounding * reach] <- 0
  values
}

# Whether each coefficient shares a row of D or of the constraints with another.
tied_columns <- function(problem) {
  in_shared_row <- function(rows) {
    entries <- rows != 0
    as.vector(as.double(Matrix::rowSums(entries) > 1) %*% entries) > 0
  }
  Reduce(`|`, lapply(Filter(NROW, problem[c("D", "A", "C")]), in_shared_row), in_norms(problem))
}

subtract_center <- function(values, problem) {
  if (is.null(problem$penalty_center)) {
    return(values)
  }
  center <- as_sparse(cbind(rep(problem$penalty_center, count_classes(problem))))
  as_sparse(values - center[, rep(1L, ncol(values)), drop = FALSE])
}

# Which penalised quantities are non-zero at each point, as a sparse matrix of ones.
support_matrix <- function(points) {
  support <- penalised_values(points)
  support@x <- as.double(support@x != 0)
  Matrix::drop0(support)
}

# The sum that rho multiplies, at each point.
penalty_sums <- function(points) {
  problem <- points$problem
  scale <- if (problem$standardize) points$scale else 1
  values <- penalised_values(points)
  total <- function(weights, values) as.vector(rep(weights, count_classes(problem)) %*% values)
  sums <- total(problem$penalty_factor * scale, abs(values))
  if (problem$alpha == 1) {
    return(sums)
  }
  problem$alpha * sums + (1 - problem$alpha) / 2 * total(problem$penalty_factor * scale^2, values^2)
}

# The value that the penalty draws each of the coefficients `terms` to, where it acts on them.
coefficient_center <- function(problem, terms) {
  center <- if (is.null(problem$D)) problem$penalty_center
  center[terms] %||% numeric(length(terms))
}

# Names for the rows of support_matrix().
support_names <- function(problem, index) {
  D <- problem$D
  size <- if (is.null(D)) problem$p else nrow(D)
  within <- as.integer((index - 1) %% size + 1)
  names <- if (is.null(D)) {
    term_names(problem, within)
  } else {
    fill_names(rownames(D), size, "D", within)
  }
  with_class(names, problem, (index - 1) %/% size + 1)
}

# How many of the penalised quantities are non-zero at each point, or how many of those `counted`.
support_sizes <- function(points, counted = NULL) {
  support <- support_matrix(points)
  if (is.null(counted)) diff(support@p) else as.vector(as.double(counted) %*% support)
}

count_terms <- function(problem) {
  length(problem$penalty_factor) * count_classes(problem)
}

# For each penalised quantity, class after class, whether the penalty can both set it to its centre
# and leave it free.
is_candidate <- function(problem) {
  center <- problem$penalty_center %||% numeric(length(problem$penalty_factor))
  own <- if (is.null(problem$D)) {
    list(row = seq_len(problem$p), column = seq_len(problem$p), value = center)
  } else {
    single_entries(problem$D, center)
  }
  # A constraint on one coefficient is a bound in other words.
  equal <- single_entries(problem$A, problem$b)
  below <- single_entries(problem$C, problem$d)
  wanted <- replace(rep(NA, problem$p), own$column, own$value)
  is_held <- problem$lower == problem$upper | wanted < problem$lower | wanted > problem$upper
  is_broken <- below$sign * (wanted[below$column] - below$value) > 0
  is_held[c(equal$column, below$column[which(is_broken)])] <- TRUE
  candidates <- replace(problem$penalty_factor > 0, own$row[is_held[own$column]], FALSE)
  rep(candidates, count_classes(problem))
}

# Whether each coefficient is in no candidate.
is_forced_column <- function(problem) {
  candidates <- is_candidate(problem)[seq_along(problem$penalty_factor)]
  if (is.null(problem$D)) !candidates else as.vector(candidates %*% abs(problem$D)) == 0
}
