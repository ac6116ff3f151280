# Faces and least squares on them, from their definitions. `args` are those of classo(), with
# matrices for the constraints. Nothing here calls conlasso.

given_or <- function(value, default) if (is.null(value)) default else value

# The penalty, inequalities and bounds as rows, and which of them are tight at `beta`.
face_rows <- function(args, beta, rho) {
  p <- length(beta)
  D <- as.matrix(given_or(args$D, diag(p)))
  each <- function(value, default, size) rep_len(given_or(value, default), size)
  is_penalised <- rho * each(args$penalty_factor, 1, nrow(D)) > 0
  rows <- rbind(D[is_penalised, , drop = FALSE], args$C, diag(p), diag(p))
  limits <- c(
    each(args$penalty_center, 0, nrow(D))[is_penalised],
    each(args[["d"]], 0, NROW(args$C)),
    each(args$lower, -Inf, p),
    each(args$upper, Inf, p)
  )
  list(rows = rows, is_tight = abs(drop(rows %*% beta) - limits) < 1e-10)
}

# Least squares on the face of `beta` is `shift + map %*% y`, with the intercept first if any.
face_estimator <- function(args, beta, rho) {
  face <- face_rows(args, beta, rho)
  held <- rbind(0 * beta, args$A, face$rows[face$is_tight, , drop = FALSE])
  x <- given_or(args$x, diag(length(beta)))
  if (isTRUE(args$intercept)) {
    x <- cbind(1, x)
    held <- cbind(0, held)
    beta <- c(0, beta)
  }
  parts <- svd(held, nv = ncol(x))
  free <- parts$v[, seq_len(ncol(x)) > sum(parts$d > 1e-9), drop = FALSE]
  weighted <- given_or(args$weights, 1) * x %*% free
  map <- free %*% solve(crossprod(weighted, x %*% free), t(weighted))
  list(shift = drop(beta - map %*% (x %*% beta + given_or(args$offset, 0))), map = map)
}

# Problems whose selective sets are recorded from selectiveInference, by
# the script fixtures/inference-record.R.
selective_peer_problems <- function() {
  problem <- function(n, p, rho, intercept) {
    x <- matrix(rnorm(n * p), n) + 0.5 * rnorm(n)
    y <- intercept + drop(x[, 1:3] %*% c(0.6, -0.5, 0.4)) + rnorm(n)
    list(x = x, y = y, rho = rho, intercept = intercept)
  }
  withr::with_seed(1, list(
    tall = problem(50, 10, 7, FALSE),
    with_intercept = problem(40, 8, 5, TRUE),
    wide = problem(30, 60, 10, TRUE)
  ))
}
