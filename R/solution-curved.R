# A path that is curved between its kinks. It is never interpolated: a point between two kinks is
# solved for, and certified, when it is read.

curved_kind <- function() {
  new_solution_kind(
    solve_between,
    course = function(path) {
      # On a curve, a term can enter at one kink and leave at the next.
      middles <- (path$rho[-1] + path$rho[-length(path$rho)]) / 2
      solved <- solve_also(path, middles)
      points <- take_points(solved, match(c(path$rho, middles), solved$rho))
      list(nonzero = support_sizes(path), events = path_events(path, points))
    },
    # A quadratic penalty changes the degrees of freedom between kinks too.
    scored = function(path) {
      is_quadratic <- path$problem$alpha < 1 || path$problem$ridge > 0
      if (is_quadratic) solve_also(path, curve_grid(path)) else path
    },
    drawn = function(path, xvar, xlim) {
      if (length(path$rho) > 1) curve_positions(path, xvar, xlim) else drawn_kinks(path$rho, xvar)
    }
  )
}

solve_between <- function(path, place) {
  rho <- path$rho[place$above]
  # Only the elastic net can move above the first point.
  is_above <- place$rho > (1 + rho_rounding) * path$rho[1] & path$problem$alpha < 1
  unknown <- place$above != place$below | is_above
  rho[unknown] <- place$rho[unknown]
  path <- solve_also(path, rho[unknown])
  read_stored(path, list(rho = place$rho, above = match(rho, path$rho)))
}

# The path with the solutions at `rho` among its stored points, which are then not all kinks.
solve_also <- function(path, rho) {
  rho <- setdiff(rho, path$rho)
  if (length(rho) == 0) {
    return(path)
  }
  fit <- refit(path$problem, check_grid(rho))
  warn_accuracy(accuracy_report(fit))
  fit$beta <- family_of(path$problem)$follow(fit, path)
  path <- bind_points(path, fit)
  take_points(path, order(-path$rho))
}

# The range of rho in which the curve has something to show. The elastic net may begin far above
# its first kink, and no logarithm reaches an end at zero.
curve_range <- function(path) {
  rho <- path$rho
  alpha <- path$problem$alpha
  top <- rho[1]
  usual <- path$rho_max / max(alpha, 1e-3)
  if (alpha < 1 && isTRUE(top > 2 * usual && usual > min(rho))) {
    top <- min(top, max(2 * rho[2], usual))
  }
  lowest <- min(rho[rho > 0] / 10, 1e-3 * min(top, path$rho_max[path$rho_max > 0], na.rm = TRUE))
  c(top, if (min(rho) > 0) min(rho) else lowest)
}

# So many values of rho across that range, evenly spaced in their logarithms.
curve_grid <- function(path, size = 100) {
  ends <- curve_range(path)
  if (ends[1] > ends[2]) pmin(pmax(log_grid(ends[1], ends[2], size), ends[2]), ends[1]) else ends[1]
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
