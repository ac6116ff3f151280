# The standard deviation of the noise, for intervals.

# With fewer residual degrees of freedom than this, least squares is too unsteady to rely on.
enough_spare_rows <- function(problem) {
  min(10, problem$nobs / 2)
}

has_spare_rows <- function(problem) {
  fixed <- NROW(problem$A) + sum(problem$lower == problem$upper)
  problem$nobs - (problem$p - fixed + has_intercept(problem)) >= enough_spare_rows(problem)
}

# `sigma`, its `source`, and its degrees of freedom `df`, which are infinite if it counts as known.
inference_noise <- function(problem, sigma) {
  if (!is.null(sigma)) {
    return(list(sigma = sigma, source = "given", df = Inf))
  }
  noise <- least_squares_noise(problem) %||% penalised_noise(problem)
  rounding <- 1e-12 * sqrt(sum(row_weights(problem) * problem$y^2) / problem$nobs)
  if (!isTRUE(noise$sigma > rounding)) {
    abort_input(c(
      "The size of the noise cannot be estimated, since these data show none.",
      i = "Give its standard deviation as {.arg sigma}."
    ))
  }
  noise
}

least_squares_noise <- function(problem) {
  if (!has_spare_rows(problem)) {
    return(NULL)
  }
  problem$ridge <- 0
  fit <- certified_fit(problem, 0, subject = "The least-squares fit that estimates `sigma`")
  df <- problem$nobs - fit$df
  # Equalities that repeat each other leave fewer rows to spare than their number says.
  if (df >= enough_spare_rows(problem)) {
    list(sigma = sqrt(2 * fit$loss / df), source = "least squares", df = df)
  }
}

penalised_noise <- function(problem) {
  if (is_signal(problem)) {
    variance <- signal_noise(problem)$variance %||% 0
    return(list(sigma = sqrt(variance), source = "differences", df = Inf))
  }
  scaled <- tryCatch(scaled_lasso(problem), conlasso_error_input = function(error) {
    abort_input(c(
      "There are no rows to spare for estimating the noise, and the scaled lasso has no default for
       this problem.",
      i = "Give its standard deviation as {.arg sigma}."
    ))
  })
  list(sigma = sqrt(scaled$sigma2), source = "scaled lasso", df = Inf)
}
