# The default `huber_delta`: 1.345 robust standard deviations of the residuals, which is 95%
# efficient under normal errors.

robust_scale <- function(values) {
  spread <- stats::mad(values)
  if (spread > 0) spread else mean(abs(values - stats::median(values)))
}

default_huber_delta <- function(problem) {
  efficient <- 1.345
  counted <- row_weights(problem) > 0
  centred <- problem$y - (problem$offset %||% 0)
  start <- efficient * robust_scale(centred[counted])
  if (start == 0) {
    return(max(abs(centred[counted]), 1))
  }
  problem$huber_delta <- start
  # Residuals show the noise only when there are rows to spare.
  if (problem$nobs < 2 * (problem$p + 1)) {
    return(start)
  }
  problem$method <- "auto"
  problem$control <- classo_control(progress = FALSE, max_memory = problem$control$max_memory)
  for (round in 1:3) {
    pilot <- solve_grid(problem, 0)
    residuals <- problem$y - training_link(pilot, locate_rho(pilot, NULL))
    problem$huber_delta <- max(efficient * robust_scale(residuals[counted]), 1e-3 * start)
  }
  problem$huber_delta
}
