# What cross-validation does differently for a signal.

# Up to this length, the whole paths of a signal's folds cost no more than a grid.
longest_exact_signal <- 300

# Neighbours go to different folds, so that each point is predicted from those beside it.
interleave_folds <- function(problem, nfolds) {
  shape <- problem$axis$shape
  turn <- if (is.null(shape)) {
    pmax(cumsum(row_weights(problem) > 0) - 1L, 0L)
  } else {
    outer(seq_len(shape[1]) - 1L, as.integer(sqrt(nfolds)) * (seq_len(shape[2]) - 1L), `+`)
  }
  as.vector(turn) %% nfolds + 1L
}

# The rows that turn a fit to the `training` problem into predictions.
prediction_rows <- function(training) {
  training$x %||% neighbour_rows(training, training$weights > 0)
}

# A signal's useful values of rho span a range that grows with its length and its order. So its grid
# goes down by powers of ten until the fit is half way to the data, or has stopped changing.
signal_grid <- function(problem) {
  top <- solve_quietly(problem, 1, relative = TRUE)$rho
  if (top == 0) {
    return(0)
  }
  last <- 0
  for (end in top * 10^-seq_len(deepest_signal_grid)) {
    fit <- solve_quietly(problem, end)
    size <- penalty_sums(fit)
    if (fit$df >= problem$nobs / 3 || size <= 1.01 * last || fit$status != "optimal") {
      break
    }
    last <- size
  }
  log_grid(top, end)
}

deepest_signal_grid <- 12

signal_ending <- function() {
  new_ending(
    "rho",
    "the default grid ends, with a fit that is already rough",
    "If neighbours share their noise, hold out blocks with `foldid`. Or give smaller `rho`."
  )
}
