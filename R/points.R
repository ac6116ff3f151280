# Points are the solutions at some values of rho, as a plain list. They have the `problem`, the
# `scale` of its columns, and for each rho the `point_fields` and a column of `beta` and of
# `intercept`. A stored grid is its own points, and so are the kinks of a path. Nothing here solves.

# Between the kinks of a straight path, `loss` and `objective` are NA.
point_fields <- c("rho", "df", "objective", "kkt", "status", "iterations", "loss")

# Sparse matrices. Only a transformed problem has the second.
beta_fields <- c("beta", "inner_beta")

# Two values of rho this close, relative to their size, are the same value.
rho_rounding <- 1e-11

is_path <- function(solution) {
  inherits(solution, "classo_path")
}

take_points <- function(points, index) {
  class <- oldClass(points)
  points <- unclass(points)
  points[point_fields] <- lapply(points[point_fields], `[`, index)
  points$intercept <- points$intercept[, index, drop = FALSE]
  for (field in beta_fields[!vapply(points[beta_fields], is.null, NA)]) {
    points[[field]] <- take_sparse_columns(points[[field]], index)
  }
  points["multipliers"] <- list(lapply(points$multipliers, take_compressed, index))
  structure(points, class = class)
}

# The points of both, without their multipliers.
bind_points <- function(first, second) {
  first$beta <- cbind(first$beta, second$beta)
  first$intercept <- cbind(first$intercept, second$intercept)
  first[point_fields] <- Map(c, unclass(first)[point_fields], unclass(second)[point_fields])
  set_fields(first, list(multipliers = NULL))
}

# The points of the problem that the core was given.
as_solved <- function(points) {
  if (is.null(points$inner_beta)) {
    return(points)
  }
  inner <- list(problem = solved_problem(points$problem), beta = points$inner_beta)
  set_fields(points, c(inner, list(inner_beta = NULL)))
}

# Dense coefficients: `values` has the rows `terms`, class after class, and the others are zero.
dense_beta <- function(points, all_terms = FALSE) {
  problem <- points$problem
  beta <- points$beta
  is_used <- all_terms | rowSums(matrix(tabulate(beta@i + 1L, nrow(beta)), problem$p)) > 0
  rows <- which(rep(is_used, count_classes(problem)))
  check_dense(problem, length(rows), ncol(beta), "the coefficients")
  list(terms = which(is_used), values = dense_block(beta, rows, seq_len(ncol(beta))))
}

# All the coefficients, with a column for each class within each rho.
coefficient_columns <- function(points) {
  matrix(dense_beta(points, all_terms = TRUE)$values, points$problem$p)
}

# The linear predictor of `rows` of `x` (NULL for all), class after class, one column per rho.
link_at <- function(points, x, offset, rows = NULL) {
  beta <- dense_beta(points, all_terms = is.null(x))
  eta <- beta$values
  size <- length(points$rho)
  n_classes <- count_classes(points$problem)
  if (!is.null(x)) {
    if (!is.null(rows) || length(beta$terms) < ncol(x)) {
      x <- x[rows %||% seq_len(nrow(x)), beta$terms, drop = FALSE]
    }
    check_dense(points$problem, nrow(x) * n_classes, size, "the predictions")
    dim(eta) <- c(length(beta$terms), n_classes * size)
    eta <- matrix(as.vector(x %*% eta), nrow(x) * n_classes, size)
  }
  if (has_intercept(points$problem)) {
    eta <- eta + rep(points$intercept, each = nrow(eta) / n_classes)
  }
  if (is.null(offset)) eta else eta + as.vector(offset)
}

fitted_link <- function(points) {
  problem <- points$problem
  link_at(points, input_of(problem)$fitted_rows(problem), problem$offset)
}

deviance_at <- function(points) {
  problem <- points$problem
  family <- family_of(problem)
  if (family$shape == "quadratic" && !anyNA(points$loss)) {
    return(2 * points$loss)
  }
  # The rows that the core sees have the deviance of the data, and only its intercept.
  points$intercept <- points$intercept * problem$intercept
  eta <- link_at(points, problem$x, problem$offset)
  linear <- if (!is.null(problem$linear)) as.vector(problem$linear %*% points$beta) else 0
  family$deviance(problem, eta, row_weights(problem)) + 2 * (linear + (problem$constant %||% 0))
}

# The `names` and `values` of the intercept and the coefficients, with a column for each class
# within each rho. Unless `all_terms`, those that are always zero are left out.
named_coefficients <- function(points, all_terms) {
  problem <- points$problem
  beta <- dense_beta(points, all_terms)
  values <- matrix(beta$values, length(beta$terms), count_classes(problem) * length(points$rho))
  list(
    names = c(if (has_intercept(problem)) "(Intercept)", term_names(problem, beta$terms)),
    values = if (has_intercept(problem)) rbind(as.vector(points$intercept), values) else values
  )
}

# Those that are not zero, or all of them, with a column for each of `labels`, which have a value
# for each point.
coefficient_table <- function(points, zeros, labels = list(rho = points$rho)) {
  problem <- points$problem
  n_classes <- count_classes(problem)
  found <- named_coefficients(points, all_terms = zeros)
  kept <- zeros | found$values != 0 | (has_intercept(problem) & row(found$values) == 1)
  column <- col(kept)[kept] - 1
  table <- data.frame(term = found$names[row(kept)[kept]])
  table[[class_noun(problem)]] <- coefficient_classes(problem)[column %% n_classes + 1]
  table[names(labels)] <- lapply(labels, `[`, column %/% n_classes + 1)
  table$estimate <- found$values[kept]
  table
}
