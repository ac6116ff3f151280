# Debiased inference under equalities (Shi, Zhang and Li, 2016). A target's estimate gains
# `m' X'W r`, for the residuals `r` and a direction `m` that keeps the equalities and brings `X'WX
# m` near the target's column. docs/inference.md has the mathematics.

infer_debiased <- function(model, settings, targets) {
  problem <- model$problem
  check_debiasable(problem)
  noise <- inference_noise(problem, settings$sigma)
  gamma <- settings$gamma %||% default_gamma(problem)
  fit <- exact_fit(model)
  targets <- targets %||% coefficient_targets(problem)
  parts <- without_intercept(problem, targets)
  beta <- fit_beta(fit)
  found <- debias_columns(problem, beta, parts$columns, gamma)
  estimate <- as.vector(beta %*% parts$columns) + found$correction + parts$constant
  error <- noise$sigma * sqrt(found$variance + parts$variance)
  status <- ifelse(found$is_determined, ifelse(error > 0, "ok", "pinned"), "undetermined")
  rows <- blank_rows(targets$names, estimate, as.character(status))
  ok <- status == "ok"
  margin <- error[ok] * stats::qt((1 - settings$level) / 2, noise$df, lower.tail = FALSE)
  rows$conf.low[ok] <- estimate[ok] - margin
  rows$conf.high[ok] <- estimate[ok] + margin
  rows$p.value[ok] <- 2 * stats::pt(-abs(estimate[ok]) / error[ok], noise$df)
  list(fit = fit, noise = noise, rows = rows, gamma = gamma)
}

check_debiasable <- function(problem) {
  refuse_norms(problem, "Debiased")
  selective <- c(i = 'Use {.code method = "selective"}, which is for the terms that were chosen.')
  is_bounded <- is.finite(problem$lower) | is.finite(problem$upper)
  if (NROW(problem$C) > 0 || any(is_bounded & problem$lower < problem$upper)) {
    abort_input(c(
      "The debiased method takes equality constraints, but no inequalities or bounds.",
      selective,
      i = "Or fit the model without them."
    ))
  }
  refuse_job(problem, "debiased")
  if (!is.null(problem$D) && !has_spare_rows(problem)) {
    abort_input(c(
      "Without rows to spare, the debiased method needs a penalty on the coefficients themselves.",
      x = "This model penalises the rows of a matrix {.arg D}.",
      selective
    ))
  }
}

# Bias costs coverage and variance only length, so this is near the least that can be met.
default_gamma <- function(problem) {
  n <- problem$nobs
  if (has_spare_rows(problem)) 0 else min(sqrt(max(2 * log(problem$p / n), 0.5) / n), most_leak / 2)
}

# For each of `columns`, the `correction`, its `variance` for sigma = 1, and whether it
# `is_determined`.
debias_columns <- function(problem, beta, columns, gamma) {
  dual <- dual_problem(problem)
  basis <- equality_basis(dual)
  residuals <- whiten(problem, problem$y - (problem$offset %||% 0) - problem$x %*% beta)
  index <- seq_len(ncol(columns))
  blocks <- split(index, (index - 1) %/% max(block_entries %/% max(problem$n, problem$p), 1))
  found <- lapply(blocks, function(block) {
    correct_block(dual, basis, columns[, block, drop = FALSE], gamma, as.vector(residuals))
  })
  fields <- c("correction", "variance", "is_determined")
  lapply(stats::setNames(nm = fields), function(field) {
    unlist(lapply(found, `[[`, field), use.names = FALSE) %||% logical()
  })
}

# The lasso that the directions solve. Its penalty factors are the columns' norms.
dual_problem <- function(problem) {
  fixed <- which(problem$lower == problem$upper)
  if (length(fixed) > 0) {
    rows <- Matrix::t(coefficient_targets(problem, fixed)$columns)
    problem$A <- stack_rows(c(if (!is.null(problem$A)) list(problem$A), list(rows)))
  }
  changes <- list(
    b = numeric(NROW(problem$A)),
    lower = rep(-Inf, problem$p),
    upper = rep(Inf, problem$p),
    D = NULL,
    penalty_factor = column_norms(problem),
    penalty_center = NULL,
    penalty = "lasso",
    scale = NULL,
    standardize = FALSE,
    ridge = 0,
    alpha = 1
  )
  problem[names(changes)] <- changes
  problem
}

# Columns as the loss sees them: centred if it has an intercept, and weighted.
whiten <- function(problem, columns) {
  columns <- as.matrix(columns)
  weights <- row_weights(problem)
  if (problem$intercept) centre_columns(columns, weights)$centred else sqrt(weights) * columns
}

# A column that the loss does not see gets a typical norm.
column_norms <- function(problem) {
  index <- seq_len(problem$p)
  blocks <- split(index, (index - 1) %/% max(block_entries %/% problem$n, 1))
  squares <- function(block) colSums(whiten(problem, problem$x[, block, drop = FALSE])^2)
  norms <- sqrt(unlist(lapply(blocks, squares), use.names = FALSE))
  replace(norms, norms == 0, if (any(norms > 0)) stats::median(norms[norms > 0]) else 1)
}

# The QR factorisation of the equalities, for columns of norm 1.
equality_basis <- function(dual) {
  if (NROW(dual$A) > 0) {
    check_memory(24 * nrow(dual$A) * dual$p, dual$control$max_memory, "a basis of the equalities")
    qr(t(as.matrix(dual$A)) / dual$penalty_factor, tol = 1e-10)
  }
}

# If the error of another coefficient can reach an estimate at over half its strength, the two
# cannot be told apart.
most_leak <- 0.5

correct_block <- function(dual, basis, columns, gamma, residuals) {
  norms <- dual$penalty_factor
  scaled <- as.matrix(columns) / norms
  own <- if (is.null(basis)) scaled else qr.resid(basis, scaled)
  moves <- colSums(own^2) > 1e-20 * colSums(scaled^2)
  found <- list(correction = 0 * moves, variance = 0 * moves, is_determined = !moves)
  if (!any(moves)) {
    return(found)
  }
  own <- own[, moves, drop = FALSE]
  size <- apply(abs(own), 2, max)
  details <- list(columns = columns[, moves, drop = FALSE], gamma = gamma * size)
  raw <- run_inference(dual, "debias", details)
  scores <- whiten(dual, dual$x %*% as_compressed(raw$directions, dual$p))
  # The penalty shrinks a direction, so it is stretched until the target's own error cancels.
  stretch <- colSums(own^2) / colSums(scores * whiten(dual, dual$x %*% (own / norms)))
  is_met <- raw$gamma <= details$gamma
  is_near <- gamma > 0 & stretch * raw$gamma <= most_leak * size
  found$correction[moves] <- stretch * as.vector(residuals %*% scores)
  found$variance[moves] <- stretch^2 * colSums(scores^2)
  found$is_determined[moves] <- is.finite(stretch) & stretch > 0 & (is_met | is_near)
  found
}
