# The exact cross-validation curve of the squared loss.
#
# Between two kinks of a fold's path its held-out residuals are (1 - t) * r0 + t * r1, so their mean
# square is a quadratic in t, fixed by the three inner products of r0 and r1.

cv_exact <- function(problem, folds, rho_end, max_df) {
  fit <- solve_path(problem, rho_end, max_df)
  curves <- map_parts(folds$parts, fold_curve, problem, rho_end, max_df, .label = "Folds")
  pooled <- function(rho) {
    scores <- vapply(curves, function(curve) evaluate_fold(curve, rho)$value, rho)
    pool_folds(matrix(scores, length(rho)), folds$weights)
  }
  end <- max(rho_end, min(fit$rho), vapply(curves, function(curve) min(curve$rho), 0))
  knots <- c(fit$rho[1], unlist(lapply(curves, `[[`, "rho")))
  knots <- check_grid(c(knots[knots > end], end))
  candidates <- check_grid(c(knots, interior_minima(curves, folds$weights, knots)))
  curve <- pooled(candidates)
  best <- which.min(curve$cvm)
  limit <- curve$cvm[best] + curve$cvsd[best]
  chosen <- c(candidates[best], last_within(candidates, curve$cvm, limit, pooled))
  rho <- check_grid(c(chosen, report_grid(knots[1], end, grid_depth(problem), chosen[1])))
  ending <- first_ending(c(list(fit), curves), folds$labels, end, rho_end)
  df <- path_df(fit, place_rho(fit, rho))
  reports <- lapply(curves, `[`, "report")
  c(list(rho = rho, df = df, fit = fit, ending = ending, reports = reports), pooled(rho))
}

# The curve ends with the first of the `paths` to end: that of all the rows, or of a fold.
first_ending <- function(paths, labels, end, rho_end) {
  if (end == rho_end) {
    return(path_ending("complete"))
  }
  first <- which.max(vapply(paths, function(path) min(path$rho), 0))
  path_ending(paths[[first]]$ending, c("the path", paste("the path of fold", labels))[first])
}

fold_curve <- function(part, problem, rho_end, max_df) {
  held <- part$test
  path <- refit_path(problem, rho_end, max_df, training_rows(problem, part))
  weights <- row_weights(problem)[held]
  eta <- link_at(path, input_of(problem)$test_rows(path$problem), problem$offset[held], held)
  residuals <- sqrt(weights / sum(weights)) * (problem$y[held] - eta)
  steps <- residuals[, -1, drop = FALSE] - residuals[, -ncol(residuals), drop = FALSE]
  list(
    rho = path$rho,
    ending = path$ending,
    square = colSums(residuals^2),
    step_square = colSums(steps^2),
    report = accuracy_report(path)
  )
}

# The held-out mean square at `rho`, with its first and second derivatives.
evaluate_fold <- function(curve, rho) {
  higher <- findInterval(-rho, -curve$rho)
  above <- pmax(higher, 1L)
  below <- pmin(higher + 1L, length(curve$rho))
  flat <- above == below
  width <- replace(curve$rho[above] - curve$rho[below], flat, Inf)
  t <- (curve$rho[above] - rho) / width
  change <- curve$square[below] - curve$square[above]
  bend <- replace(curve$step_square[above], flat, 0)
  list(
    value = pmax(curve$square[above] + t * change - t * (1 - t) * bend, 0),
    slope = -(change + (2 * t - 1) * bend) / width,
    curvature = 2 * bend / width^2
  )
}

# The pooled curve is one convex quadratic between neighbouring knots, so one Newton step from the
# middle lands on its minimum.
interior_minima <- function(curves, weights, knots) {
  upper <- knots[-length(knots)]
  lower <- knots[-1]
  middle <- (upper + lower) / 2
  parts <- lapply(curves, evaluate_fold, middle)
  total <- function(field) Reduce(`+`, Map(function(part, by) by * part[[field]], parts, weights))
  minima <- middle - total("slope") / total("curvature")
  minima[which(minima > lower & minima < upper)]
}

# The largest rho at which the curve is within `limit`. The curve is monotone between neighbouring
# candidates, so the crossing is bracketed, and each round narrows the bracket 64 times.
last_within <- function(rho, cvm, limit, pooled) {
  for (round in 1:8) {
    first <- which(cvm <= limit)[1]
    if (first == 1) {
      break
    }
    rho <- seq(rho[first - 1], rho[first], length.out = 65)
    cvm <- pooled(rho)$cvm
  }
  rho[which(cvm <= limit)[1]]
}

report_grid <- function(top, end, depth, best) {
  if (top == end) {
    return(end)
  }
  lowest <- if (end > 0) end else min(top * depth, if (best > 0) best / 2)
  c(pmin(pmax(log_grid(top, lowest), lowest), top), end)
}
