# The table of points that classo_select() chooses among.

# Every stored point, with its deviance as `value`.
selection_curve <- function(fit) {
  data.frame(
    rho = fit$rho,
    df = fit$df,
    nonzero = count_nonzero(fit),
    value = deviance_at(fit, locate_rho(fit, NULL)),
    eligible = fit$status == "optimal" | all(fit$status != "optimal")
  )
}

# That `curve` with the penalty as `norm`, and with a row for `rho`, which is the `best`. A `fit` to
# a grid gains that value.
curve_through <- function(fit, rho) {
  if (!is_path(fit) && !rho %in% fit$rho) {
    fit <- finish_solution(solve_quietly(fit$problem, check_grid(c(fit$rho, rho))), fit$call)
  }
  at <- locate_rho(fit, rho)
  points <- at$exact$path %||% fit
  curve <- selection_curve(points)
  curve$norm <- penalty_sums(points)
  if (!is.null(at$exact)) {
    return(list(fit = fit, curve = curve, best = at$exact$at$above))
  }
  if (at$above == at$below && rho <= (1 + rho_rounding) * fit$rho[1]) {
    return(list(fit = fit, curve = curve, best = at$above))
  }
  point <- data.frame(
    rho = rho,
    df = df_at(fit, at),
    nonzero = length(support_at(fit, at)),
    value = deviance_at(fit, at),
    eligible = all(curve$eligible[c(at$above, at$below)]),
    norm = drop(interpolate(function(entries) t(curve$norm[entries]), at))
  )
  higher <- curve$rho > rho
  curve <- rbind(curve[higher, ], point, curve[!higher, ], make.row.names = FALSE)
  list(fit = fit, curve = curve, best = sum(higher) + 1L)
}
