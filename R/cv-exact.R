# The exact cross-validation curve of the squared loss.
#
# Between two kinks of a fold's path its held-out residuals are (1 - t) * r0 + t * r1, so their mean
# square is a quadratic in t, fixed by the three inner products of r0 and r1.

cv_exact <- function(problem, design, rho_end, max_df) {
  fit <- solve_path(problem, rho_end, max_df)
  curves <- fold_curves(problem, design, c(Inf, rho_end), max_df)
  end <- max(rho_end, min(fit$rho), vapply(curves, function(curve) min(curve$rho), 0))
  exact <- exact_stretch(curves, design$folds$weights, c(fit$rho[1], end))
  best <- which.min(exact$cvm)
  chosen <- c(exact$rho[best], last_within(exact, exact$cvm[best] + exact$cvsd[best]))
  rho <- check_grid(c(chosen, report_grid(exact$rho[1], end, grid_depth(problem), chosen[1])))
  ending <- first_ending(c(list(fit), curves), design$folds$labels, end, rho_end)
  df <- path_df(fit, place_rho(fit, rho))
  reports <- lapply(curves, `[`, "report")
  c(list(rho = rho, df = df, fit = fit, ending = ending, reports = reports), exact$pooled(rho))
}

# The pooled curve of the folds' `curves` from the top of any, or of the `span`, to the end of that.
# It is monotone between the values of `rho`, where it has `cvm` and `cvsd`. `pooled` gives any
# other.
exact_stretch <- function(curves, weights, span) {
  pooled <- function(rho) {
    scores <- vapply(curves, function(curve) evaluate_fold(curve, rho)$value, rho)
    pool_folds(matrix(scores, length(rho)), weights)
  }
  knots <- c(span[1], unlist(lapply(curves, `[[`, "rho")))
  knots <- check_grid(c(knots[knots > span[2]], span[2]))
  rho <- check_grid(c(knots, interior_minima(curves, weights, knots)))
  c(list(rho = rho, pooled = pooled), pooled(rho))
}

# The curve ends with the first of the `paths` to end: that of all the rows, or of a fold.
first_ending <- function(paths, labels, end, rho_end) {
  if (end == rho_end) {
    return(path_ending("complete"))
  }
  first <- which.max(vapply(paths, function(path) min(path$rho), 0))
  path_ending(paths[[first]]$ending, c("the path", paste("the path of fold", labels))[first])
}

# The held-out mean square along each fold's path, between the two values of rho in `span`.
fold_curves <- function(problem, design, span, max_df = Inf) {
  map_folds(design$folds$parts, follow_parts, problem, span, max_df)
}

follow_parts <- function(parts, trainings, problem, span, max_df) {
  starts <- if (is.finite(span[1])) lapply(parts, nearest_start, span[1]) else list(NULL)
  paths <- refit_each_path(trainings, span, max_df, starts)
  Map(fold_curve, paths, trainings, parts, MoreArgs = list(problem))
}

fold_curve <- function(path, training, part, problem) {
  held <- part$test
  weights <- row_weights(problem)[held]
  eta <- link_at(path, training$x, problem$offset[held], held)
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

# The largest rho at which a stretch is within `limit`, or NA. The crossing is bracketed, and each
# round narrows the bracket 64 times.
last_within <- function(stretch, limit) {
  rho <- stretch$rho
  cvm <- stretch$cvm
  for (round in 1:8) {
    first <- which(cvm <= limit)[1]
    if (!isTRUE(first > 1)) {
      break
    }
    rho <- seq(rho[first - 1], rho[first], length.out = 65)
    cvm <- stretch$pooled(rho)$cvm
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
