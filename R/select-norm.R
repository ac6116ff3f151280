# The point at which the penalty's sum has a given value. The sum never falls as rho does.

# Sums this close, relative to their size, are equal: weights that add up to one do so but for
# rounding.
norm_rounding <- 1e-10

# The `rho` of that point, and whether the sum was `reached`.
find_norm <- function(fit, norm) {
  refuse_arguments(
    c(norm = fit$problem$alpha < 1),
    "with the elastic net, whose penalty is not a sum of absolute values",
    "Use {.arg ridge} for a quadratic penalty."
  )
  sums <- penalty_sums(fit)
  if (sums[1] > norm + norm_rounding * max(sums)) {
    abort_input(c(
      "No point has a penalty sum as small as {norm}: the least is {format_number(sums[1], 7)}.",
      i = if (is_path(fit) || has_default_grid(fit)) {
        "The constraints allow no less. Raise {.arg norm}."
      } else {
        "Raise {.arg norm}, or fit larger values of {.arg rho}."
      }
    ))
  }
  below <- which(sums >= norm - norm_rounding * norm)[1]
  if (is.na(below) || below == 1 || sums[below] <= norm) {
    entry <- min(below, length(sums), na.rm = TRUE)
    return(list(rho = fit$rho[entry], reached = !is.na(below)))
  }
  ends <- below - 1:0
  rho <- if (-diff(fit$rho[ends]) <= 2 * rho_rounding * fit$rho[ends[1]]) {
    # The path jumps past that sum, and no rho names a point on the way.
    fit$rho[ends[1]]
  } else if (is_path(fit) && !is_curved(fit)) {
    stats::approx(sums[ends], fit$rho[ends], norm)$y
  } else {
    search_norm(fit, norm, ends, sums[ends])
  }
  list(rho = rho, reached = TRUE)
}

# Between two values of a grid or of a curve the solution is not known, so it is solved for.
search_norm <- function(fit, norm, ends, sums) {
  excess <- function(rho) {
    penalty_sums(solve_quietly(fit$problem, rho)) - norm
  }
  stats::uniroot(
    excess,
    rev(fit$rho[ends]),
    f.lower = sums[2] - norm,
    f.upper = sums[1] - norm,
    tol = norm_rounding * fit$rho[ends[1]]
  )$root
}

select_by_norm <- function(fit, norm) {
  found <- find_norm(fit, norm)
  is_cut <- !found$reached && found$rho > 0 && !isTRUE(fit$rho_max == 0)
  cut_off <- if (is_cut) c(solution_ending(fit), rho = found$rho)
  warn_cut_off(cut_off, "The search by norm")
  c(curve_through(fit, found$rho), list(cut_off = cut_off))
}

warn_refit_norm <- function(refit, fit, norm) {
  if (is.null(refit) || is.null(norm)) {
    return(invisible())
  }
  refit[c("problem", "scale")] <- fit[c("problem", "scale")]
  sum <- penalty_sums(refit)
  if (sum > (1 + 1e-8) * norm) {
    warn_conlasso("model", c(
      "The refit is not held to {.arg norm}: its sum is {format_number(sum)}, not {norm}.",
      i = "To keep the limit, use {.code refit = FALSE}."
    ))
  }
}
