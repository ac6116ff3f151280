# Reading a stored solution at given values of rho. Coefficients are stored sparsely, and only the
# rows and columns that are asked for are made dense.

# Two values of rho this close, relative to their size, are the same value.
rho_rounding <- 1e-11

is_path <- function(solution) {
  inherits(solution, "classo_path")
}

# Each `rho` lies a `fraction` of the way from stored entry `above` to stored entry `below`. On a
# curved path that does not give the solution, which is then in `exact`: see solve_between().
locate_rho <- function(solution, rho) {
  check_format(solution)
  stored <- solution$rho
  if (is.null(rho)) {
    return(stored_entries(solution, seq_along(stored)))
  }
  rho <- check_rho(rho)
  higher <- findInterval(-rho, -stored)
  above <- pmax(higher, 1L)
  below <- pmin(higher + 1L, length(stored))
  nearest <- ifelse(abs(stored[above] - rho) <= abs(stored[below] - rho), above, below)
  matched <- abs(stored[nearest] - rho) <= rho_rounding * stored[nearest]
  check_reach(solution, rho[!matched])
  above[matched] <- below[matched] <- nearest[matched]
  fraction <- ifelse(above == below, 0, (stored[above] - rho) / (stored[above] - stored[below]))
  at <- list(rho = rho, above = above, below = below, fraction = fraction)
  if (!is_curved(solution)) {
    return(at)
  }
  # Only the elastic net can move above the first point.
  solve_between(solution, at, !matched & (above != below | solution$problem$alpha < 1))
}

stored_entries <- function(solution, index) {
  list(rho = solution$rho[index], above = index, below = index, fraction = numeric(length(index)))
}

locate_one <- function(solution, rho) {
  locate_rho(solution, check_number(rho %||% min(solution$rho), "rho", 0))
}

check_reach <- function(solution, rho) {
  if (length(rho) == 0) {
    return(invisible())
  }
  if (!is_path(solution)) {
    nearest <- format_number(solution$rho[which.min(abs(solution$rho - rho[1]))], 15)
    abort_input(c(
      "This fit has no solution at {.code rho = {format_number(rho[1], 15)}}.",
      x = "It answers only for the values in its {.code $rho}, of which the nearest is {nearest}.",
      i = "Refit with {.code classo(..., rho = {format_number(rho[1], 15)})}.",
      i = if (is.null(solution$problem$control$projection)) {
        "Or use {.fn classo_path}, which is exact at any value."
      }
    ))
  }
  end <- min(solution$rho)
  if (any(rho < end)) {
    abort_input(c(
      "The path ends at {.code rho = {format_number(end)}}, above {format_number(min(rho))}.",
      i = switch(
        solution$ending,
        complete = "Refit with a smaller {.arg rho_end}.",
        max_df = "Refit with a larger {.arg max_df}.",
        separation = "The coefficients grow without bound: {runaway_reason(solution$problem)}.",
        iteration_limit = "Refit with a larger {.arg max_iter} in {.fn classo_control}.",
        if (is_at_edge(solution)) {
          "There it meets the edge of the valid predictors. {.fn classo} fits smaller values."
        } else {
          "It stopped early, where its accuracy could no longer be certified."
        }
      )
    ))
  }
}

# The KKT residual at each rho, or the larger of those at the ends of its straight piece.
kkt_at <- function(solution, at) {
  if (!is.null(at$exact)) {
    return(kkt_at(at$exact$path, at$exact$at))
  }
  pmax(solution$kkt[at$above], solution$kkt[at$below])
}

df_at <- function(solution, at) {
  if (!is.null(at$exact)) {
    return(df_at(at$exact$path, at$exact$at))
  }
  between <- at$above != at$below
  replace(solution$df[at$above], between, solution$df_below[at$above[between]])
}

# `rows` must include every row that has an entry in `columns`.
dense_block <- function(sparse, rows, columns) {
  counts <- diff(sparse@p)[columns]
  entries <- sequence(counts, from = sparse@p[columns] + 1L)
  position <- integer(nrow(sparse))
  position[rows] <- seq_along(rows)
  block <- matrix(0, length(rows), length(columns))
  starts <- (seq_along(columns) - 1) * length(rows)
  block[position[sparse@i[entries] + 1L] + rep(starts, counts)] <- sparse@x[entries]
  block
}

# Written as a step from one end, so that equal neighbours give exactly their common value.
interpolate <- function(columns_of, at) {
  values <- columns_of(at$above)
  if (any(at$fraction > 0)) {
    values <- values + (columns_of(at$below) - values) * rep(at$fraction, each = nrow(values))
  }
  values
}

check_dense <- function(problem, n_rows, n_columns, what) {
  check_memory(
    8 * n_rows * n_columns,
    problem$control$max_memory,
    paste(what, "at", count_of(n_columns, "value"), "of rho"),
    "Ask for fewer values of {.arg rho}."
  )
}

# The coefficients at some of the stored entries, as a sparse matrix.
entry_beta <- function(solution, entries) {
  if (is_long_path(solution)) {
    return(read_changes(solution, solution$rho[entries]))
  }
  solution$beta[, entries, drop = FALSE]
}

# The stored coefficients that may ever be non-zero, in any class.
stored_terms <- function(solution) {
  if (is_long_path(solution)) {
    return(seq_len(solution$problem$p))
  }
  ever <- tabulate(solution$beta@i + 1L, nrow(solution$beta))
  which(rowSums(matrix(ever, solution$problem$p)) > 0)
}

# Stored coefficients `terms`, class after class, with a column for each rho.
stored_beta <- function(solution, at, terms) {
  if (!is.null(at$exact)) {
    return(stored_beta(at$exact$path, at$exact$at, terms))
  }
  problem <- solution$problem
  rows <- as.vector(outer(terms, (seq_len(count_classes(problem)) - 1L) * problem$p, `+`))
  check_dense(problem, length(rows), length(at$rho), "the coefficients")
  if (is_long_path(solution)) {
    rho <- ifelse(at$above == at$below, solution$rho[at$above], at$rho)
    return(dense_block(read_changes(solution, rho), rows, seq_along(rho)))
  }
  interpolate(function(columns) dense_block(solution$beta, rows, columns), at)
}

# The coefficients in the user's coordinates: `values` has the rows `terms`, and the rest are zero.
user_beta <- function(solution, at, all_terms = FALSE) {
  problem <- solution$problem
  transformed <- problem$kind == "genlasso"
  holder <- at$exact$path %||% solution
  terms <- if (all_terms || transformed) seq_len(problem$p) else stored_terms(holder)
  values <- stored_beta(solution, at, terms)
  if (transformed) {
    values <- genlasso_beta(problem$original, values)
    terms <- seq_len(nrow(values))
  }
  list(terms = terms, values = values)
}

intercept_at <- function(solution, at) {
  if (!is.null(at$exact)) {
    return(intercept_at(at$exact$path, at$exact$at))
  }
  interpolate(function(columns) solution$intercept[, columns, drop = FALSE], at)
}

# The linear predictor of `rows` of `x` (NULL for all), class after class, one column per rho.
link_at <- function(solution, at, x, offset, rows = NULL) {
  beta <- user_beta(solution, at, all_terms = is.null(x))
  eta <- beta$values
  if (!is.null(x)) {
    x <- x[rows %||% seq_len(nrow(x)), beta$terms, drop = FALSE]
    n_classes <- count_classes(solution$problem)
    check_dense(solution$problem, nrow(x) * n_classes, length(at$rho), "the predictions")
    dim(eta) <- c(length(beta$terms), n_classes * length(at$rho))
    eta <- matrix(as.vector(x %*% eta), nrow(x) * n_classes, length(at$rho))
  }
  if (has_intercept(solution$problem)) {
    eta <- eta + rep(intercept_at(solution, at), each = nrow(eta) / nrow(solution$intercept))
  }
  if (is.null(offset)) eta else eta + as.vector(offset)
}

training_link <- function(solution, at) {
  problem <- solution$problem
  if (problem$kind == "moments") {
    abort_input(c(
      "A fit to moments does not hold the rows of the data.",
      i = "Give rows to {.fn predict} as {.arg newx}."
    ))
  }
  link_at(solution, at, user_problem(problem)$x %||% gap_rows(problem), problem$offset)
}

# Where a row of D has a single entry, a zero in alpha is an exact zero in beta.
genlasso_beta <- function(original, alpha) {
  beta <- original$map %*% alpha + original$shift
  rows <- Matrix::drop0(Matrix::t(as_sparse(original$D)))
  single <- which(diff(rows@p) == 1)
  zeros <- which(alpha[single, , drop = FALSE] == 0, arr.ind = TRUE)
  beta[cbind(rows@i[rows@p[single[zeros[, 1]]] + 1] + 1, zeros[, 2])] <- 0
  beta
}
