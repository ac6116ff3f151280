# Cross-validation on a grid: the user's, the default one, or one that is searched for.

# `rho` is NULL for the default grid, which `may_stop` once the curve has passed its best point.
cv_grid <- function(problem, design, rho, may_stop = FALSE) {
  input <- input_of(problem)
  probe <- function(rho) {
    fit <- refit(as_lasso(problem), rho)
    list(df = fit$df, status = fit$status, penalty = penalty_sums(fit))
  }
  own <- if (is.null(rho)) input$grid(problem, refit_top(problem)$rho, probe)
  may_end_early <- is.null(rho) && (design$relaxed || !is.null(problem$concavity))
  grid <- if (may_stop && is_dear_grid(problem, design)) own %||% default_grid(problem)
  descent <- if (length(grid) > 1) settle_choices(descend(problem, design, grid))
  if (isTRUE(descent$has_stopped)) {
    fit <- solve_grid(problem, descent$rho)
    fit$rho_max <- if (is.null(own)) attr(grid, "rho_max")
    curve <- grid_curve(set_fields(fit, list(is_open = TRUE)), descent, NULL, may_end_early)
    return(c(curve, stopped_at = min(curve$rho)))
  }
  fit <- solve_grid(problem, rho %||% own)
  ending <- if (is.null(own)) solution_ending(fit) else input$grid_ending
  grid_curve(fit, descent %||% score_all(problem, design, fit$rho), ending, may_end_early)
}

# The values of classo()'s default grid, with its `rho_max`. The core may stretch an elastic net's.
default_grid <- function(problem) {
  depth <- grid_depth(problem)
  problem$control[c("tol", "polish")] <- rough_control(1)
  ends <- refit(problem, c(1, if (problem$alpha < 1) depth), relative = TRUE)
  top <- ends$rho[1]
  depth <- if (problem$alpha < 1) min(ends$rho) / top else depth
  structure(if (top > 0) top * log_grid(1, depth) else 0, rho_max = ends$rho_max)
}

# Scores exactly each rough point that could be the best, or the first within a standard error of
# it.
settle_choices <- function(descent) {
  error <- 0
  repeat {
    curve <- descent$curve
    best <- which.min(curve$loss)
    margin <- max(least_rough_margin * curve$cvsd[best], rough_error_margin * error)
    limit <- curve$loss[best] + curve$cvsd[best]
    first <- which(curve$loss <= limit)[1]
    could_cross <- seq_along(curve$loss) <= first & curve$loss <= limit + margin
    doubtful <- which(descent$is_rough & (curve$loss <= curve$loss[best] + margin | could_cross))
    if (length(doubtful) == 0) {
      return(descent)
    }
    descent <- add_scores(descent, descent$rho[doubtful], control = list())
    error <- max(error, abs(descent$curve$loss - curve$loss)[doubtful])
  }
}

# A rough score is doubted within this share of a standard error, and within so many times the
# largest error that one has been found to have.
least_rough_margin <- 0.02
rough_error_margin <- 4

# A gain below this share of a standard error, or of the curve's height, is not worth more values.
least_gain <- c(error = 0.02, height = 1e-4)

# A concave fit that runs away is dear, so for a loss that can, so many values are scored at a time.
runaway_stage <- 3

# The grid is as deep as the lasso's criterion suggests, and grows while the curve falls at its end.
cv_search <- function(problem, design) {
  planned <- penalty_of(problem)$search(problem, solve_quietly)
  may_run_away <- !is.null(problem$concavity) && family_of(problem)$shape != "quadratic"
  stage <- if (may_run_away) runaway_stage else length(planned)
  scored <- new_scores(problem, design)
  repeat {
    more <- utils::head(setdiff(planned, scored$rho), stage)
    if (length(more) == 0) {
      more <- min(scored$rho) * search_step^seq_len(search_stages[["wide"]])
    }
    scored <- add_scores(scored, more)
    size <- length(scored$rho)
    is_falling <- size < length(planned) || falls_at_end(problem, scored$curve)
    if (!is_falling || size > most_search_steps || length(runaway_rho(scored$results)) > 0) {
      break
    }
  }
  fit <- solve_from_top(problem, solve_grid, search_step^(seq_len(size) - 1))
  fit$rho <- scored$rho
  grid_curve(fit, scored, if (is_falling) solution_ending(fit), may_end_early = TRUE)
}

falls_at_end <- function(problem, curve) {
  loss <- curve$loss
  last <- length(loss)
  best <- which.min(loss)
  # The loss of separated classes falls for ever, but soon by nothing that matters.
  height <- abs(loss[if (is.null(family_of(problem)$dispersion)) 1 else best])
  last > 3 && isTRUE(best >= last - 1) &&
    loss[last - 3] - loss[best] > max(least_gain * c(curve$cvsd[best], height))
}

# The curve of the `scored` folds and the `fit` to all the rows, with the folds' `reports`. If it
# `may_end_early`, it stops above the first rho at which any of them has no finite optimum. If that
# leaves nothing, it stays whole and `is_runaway`.
grid_curve <- function(fit, scored, ending, may_end_early) {
  results <- scored$results
  curve <- scored$curve[c("cvm", "cvsd")]
  limit <- max(-Inf, if (may_end_early) runaway_rho(c(results, list(report_runaway(fit)))))
  kept <- which(fit$rho > limit)
  is_cut <- !length(kept) %in% c(0, length(fit$rho))
  if (is_cut) {
    fit <- set_fields(take_points(fit, kept), list(ending = "complete"))
    curve <- lapply(curve, `[`, kept)
    ending <- new_ending(
      "separation",
      "the grid ends, as the coefficients then grow without bound",
      "Use a `ridge` or bounds, or the lasso without `refit`."
    )
  }
  c(curve, fit[c("rho", "df")], list(
    fit = fit,
    ending = ending,
    reports = merge_reports(results, above = if (is_cut) limit else -Inf),
    is_runaway = length(kept) == 0
  ))
}
