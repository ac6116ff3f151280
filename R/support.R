# The penalised quantities of a solution: its coefficients, or the rows of D %*% beta, less their
# centre. "Non-zero" in a summary, a selection or a refit is said of these.

# Below this share of the largest that a row's product could be, it is rounding.
product_rounding <- 1e-11

# A sparse matrix, class after class, with a column for each of the stored `entries`, or for all.
penalised_values <- function(solution, entries = NULL) {
  problem <- solution$problem
  n_classes <- count_classes(problem)
  values <- if (is.null(entries)) solution$beta else entry_beta(solution, entries)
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
  Reduce(`|`, lapply(Filter(NROW, problem[c("D", "A", "C")]), in_shared_row), logical(problem$p))
}

subtract_center <- function(values, problem) {
  if (is.null(problem$penalty_center)) {
    return(values)
  }
  center <- as_sparse(cbind(rep(problem$penalty_center, count_classes(problem))))
  as_sparse(values - center[, rep(1L, ncol(values)), drop = FALSE])
}

# `rows %*% values`, with rounding set to exactly zero.
clear_product <- function(rows, values) {
  product <- as.vector(rows %*% values)
  reach <- as.vector(Matrix::rowSums(abs(rows))) * max(abs(values))
  replace(product, abs(product) <= product_rounding * reach, 0)
}

# Which penalised quantities are non-zero at the stored entries, as a sparse matrix of ones.
support_matrix <- function(solution, entries = NULL) {
  support <- penalised_values(solution, entries)
  support@x <- as.double(support@x != 0)
  Matrix::drop0(support)
}

# The rows of that matrix that are non-zero at one rho, on or between the stored entries.
support_at <- function(solution, at) {
  if (!is.null(at$exact)) {
    return(support_at(at$exact$path, at$exact$at))
  }
  sort(unique(support_matrix(solution, unique(c(at$above, at$below)))@i)) + 1L
}

count_nonzero <- function(solution) {
  if (is_long_path(solution)) {
    return(replay_changes(solution, labelled = FALSE)$nonzero)
  }
  diff(support_matrix(solution)@p)
}

# The sum that rho multiplies, at each stored entry.
penalty_sums <- function(solution) {
  if (is_long_path(solution)) {
    return(solution$changes$penalty)
  }
  problem <- solution$problem
  scale <- if (problem$standardize) solution$scale else 1
  values <- penalised_values(solution)
  total <- function(weights, values) as.vector(rep(weights, count_classes(problem)) %*% values)
  sums <- total(problem$penalty_factor * scale, abs(values))
  if (problem$alpha == 1) {
    return(sums)
  }
  problem$alpha * sums + (1 - problem$alpha) / 2 * total(problem$penalty_factor * scale^2, values^2)
}

# The value that the penalty draws each of the coefficients `terms` to, where it acts on them.
coefficient_center <- function(problem, terms) {
  center <- if (is.null(user_problem(problem)$D)) problem$penalty_center
  center[terms] %||% numeric(length(terms))
}

# Names for the rows of support_matrix().
support_names <- function(problem, index) {
  D <- problem$D %||% problem$original$D
  size <- if (is.null(D)) problem$p else nrow(D)
  within <- as.integer((index - 1) %% size + 1)
  names <- if (is.null(D)) {
    term_names(problem, within)
  } else {
    fill_names(rownames(D), size, "D", within)
  }
  with_class(names, problem, (index - 1) %/% size + 1)
}
