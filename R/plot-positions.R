# The values of rho through which the coefficients are drawn.

# A picture of a long path reads no more than so many coefficients, at between so many values of
# rho.
most_traced_values <- 1e7
traced_steps <- c(10, 400)

most_steps <- function(solution) {
  if (!is_long_path(solution)) {
    return(Inf)
  }
  min(max(most_traced_values %/% solution$problem$p, traced_steps[1]), traced_steps[2])
}

# Kinks grow denser as rho falls, and so are passed over more and more.
thin_kinks <- function(path) {
  path$rho[sort(unique(round(log_grid(1, length(path$rho), most_steps(path)))))]
}

# A curve is solved for at so many values that are evenly spaced in rho, and as many in its
# logarithm.
curve_steps <- 60

curve_positions <- function(path, xvar, xlim) {
  ends <- curve_range(path)
  is_log <- xvar == "log"
  spread <- function(from, to) {
    if (is_log) log_grid(from, to, curve_steps) else seq(from, to, length.out = curve_steps)
  }
  rho <- c(path$rho[path$rho <= ends[1]], curve_grid(path, curve_steps), spread(ends[1], ends[2]))
  if (!is.null(xlim) && xvar != "norm") {
    view <- if (is_log) exp(xlim) else xlim
    rho <- c(rho, spread(view[1], view[2]))
  }
  check_grid(rho[rho >= min(path$rho) & rho <= path$rho[1] & is.finite(rho) & (rho > 0 | !is_log)])
}

# A path that is straight between kinks against rho is still curved against its logarithm.
trace_positions <- function(solution, xvar, xlim) {
  rho <- solution$rho
  if (is_curved(solution) && length(rho) > 1) {
    return(curve_positions(solution, xvar, xlim))
  }
  if (is_long_path(solution)) {
    rho <- thin_kinks(solution)
  }
  if (xvar != "log") {
    return(rho)
  }
  positive <- rho[rho > 0]
  if (length(positive) == 0) {
    abort_input("The only value of {.arg rho} is 0, which has no logarithm.")
  }
  if (!is_path(solution)) {
    return(positive)
  }
  end <- min(positive) / if (min(rho) == 0) 10 else 1
  check_grid(c(positive, pmax(log_grid(positive[1], end, min(200, most_steps(solution))), end)))
}
