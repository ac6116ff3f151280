# A path that is curved between its kinks. It is never interpolated: a point between two kinks is
# solved for, and certified, when it is read.

# With `alpha = 1`, these losses are quadratic piece by piece, and their paths straight.
straight_families <- c("gaussian", "huber", "squared_hinge")

is_curved <- function(solution) {
  problem <- solution$problem
  is_path(solution) && (problem$alpha < 1 || !problem$family %in% straight_families)
}

# `at` with `exact`, a `path` that stores those of its points that are `unknown`, and their place
# `at` in that.
solve_between <- function(path, at, unknown) {
  if (!any(unknown)) {
    return(at)
  }
  rho <- ifelse(unknown, at$rho, path$rho[at$above])
  path <- add_points(path, rho[unknown])
  entries <- stored_entries(path, match(rho, path$rho))
  entries$rho <- at$rho
  c(at, list(exact = list(path = path, at = entries)))
}

# The path with the solutions at `rho` among its stored points, which are then not all kinks.
add_points <- function(path, rho) {
  rho <- setdiff(rho, path$rho)
  if (length(rho) == 0) {
    return(path)
  }
  fit <- solve_quietly(path$problem, check_grid(rho))
  warn_accuracy(accuracy_report(fit))
  fit$df_below <- fit$df
  fit$beta <- follow_branch(fit, path)
  ranked <- order(-c(path$rho, fit$rho))
  for (field in c(response_fields, "df_below")) {
    path[[field]] <- c(path[[field]], fit[[field]])[ranked]
  }
  path$beta <- cbind(path$beta, fit$beta)[, ranked, drop = FALSE]
  path$intercept <- cbind(path$intercept, fit$intercept)[, ranked, drop = FALSE]
  path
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
