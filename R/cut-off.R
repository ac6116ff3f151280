# Whether a curve over rho is best at an end that the user's settings put there, so that a better
# model may lie beyond. An ending has a `cause`, the `reason` in words and a `remedy`.

new_ending <- function(cause, reason, remedy) {
  list(cause = cause, reason = reason, remedy = remedy)
}

path_ending <- function(ending, path = "the path") {
  switch(
    ending,
    complete = new_ending("rho_end", "`rho_end` ends the path", "Lower `rho_end`."),
    max_df = new_ending("max_df", paste(path, "reaches `max_df`"), "Raise `max_df`."),
    separation = new_ending(
      "separation",
      paste(path, "ends, as the coefficients grow without bound"),
      "Use a `ridge` or bounds, or choose `rho` with `classo_cv()`."
    ),
    iteration_limit = new_ending(
      "max_iter",
      paste(path, "stopped early, at the iteration limit"),
      "Raise `max_iter` in `classo_control()`."
    ),
    new_ending(
      "accuracy",
      paste(path, "stopped early, as it could not be certified"),
      "Use a small `ridge`, merge nearly equal columns, or use a link that keeps every mean valid."
    )
  )
}

solution_ending <- function(solution) {
  if (is_path(solution)) {
    path_ending(solution$ending)
  } else if (has_default_grid(solution)) {
    new_ending(
      "default grid",
      "the default grid ends",
      paste(
        "Give smaller values as `rho`.",
        "If the columns' scales differ, use `standardize = TRUE` or `conlasso()`."
      )
    )
  } else {
    new_ending("rho", "the grid in `rho` ends", "Add smaller values to `rho`.")
  }
}

has_default_grid <- function(fit) {
  top <- fit$rho[1]
  # Only a default grid has a `rho_max`, and the elastic net may take it deeper than usual.
  depth <- if (isTRUE(fit$rho_max > 0)) min(fit$rho) / top else grid_depth(fit$problem)
  top > 0 && depth > 0 && isTRUE(all.equal(fit$rho / top, log_grid(1, depth)))
}

# Below this fraction of the largest rho, a curve that has levelled off is as good as at zero.
negligible_rho <- 1e-3

# The `ending` at which `loss` is cut off, with its `rho`; NULL if it is not. `best` is the position
# of the choice, and a gain below `slack` is not worth having.
find_cut_off <- function(fit, rho, loss, best, slack, ending) {
  last <- length(rho)
  if (last == 1 && !is_path(fit)) {
    return(NULL)
  }
  if (is_cut_below(fit, rho, loss, best, slack, ending)) {
    return(c(ending, rho = rho[last]))
  }
  if (best == 1 && !is_path(fit) && !has_default_grid(fit) && moves_above(fit)) {
    c(new_ending("rho", "the grid in `rho` begins", "Add larger values to `rho`."), rho = rho[1])
  }
}

is_cut_below <- function(fit, rho, loss, best, slack, ending) {
  last <- length(rho)
  if (rho[last] == 0 || isTRUE(fit$rho_max == 0)) {
    return(FALSE)
  }
  # A curve that never leaves the simplest model has compared it with nothing.
  is_flat <- isTRUE(diff(range(loss)) <= 1e-10 * abs(loss[1])) &&
    is_same_model(read_or_solve(fit, range(fit$rho))$beta[, 2:1])
  if (last == 1 || is_flat || is_empty_at(fit, rho[last])) {
    return(is_path(fit) || refit_top(fit$problem)$rho > 0)
  }
  if (best < last) {
    return(FALSE)
  }
  # What the last stretch of the curve would gain if it went straight on to zero.
  gain <- (loss[last - 1] - loss[last]) * rho[last] / (rho[last - 1] - rho[last])
  is_deep <- ending$cause == "default grid" ||
    rho[last] <= negligible_rho * min(rho[1], fit$rho_max, na.rm = TRUE)
  !(is_deep && isTRUE(gain <= slack)) || more_terms_enter(fit$problem, rho[last])
}

# A column on a far larger scale than the rest is fitted, and the curve level, before they enter.
more_terms_enter <- function(problem, rho) {
  sizes <- support_sizes(refit(problem, rho * c(1, negligible_rho)))
  sizes[2] > sizes[1]
}

# Whether a larger rho than the grid's first would give another model.
moves_above <- function(fit) {
  top <- fit$rho[1]
  !is_empty_at(fit, top) &&
    !is_same_model(cbind(fit$beta[, 1], refit(fit$problem, 10 * top)$beta[, 1]))
}

# Of two columns of coefficients.
is_same_model <- function(beta) {
  max(abs(beta[, 2] - beta[, 1])) <= 1e-4 * max(abs(beta[, 1]))
}

# Whether there are penalised terms, and all are zero.
is_empty_at <- function(fit, rho) {
  penalised <- rep(fit$problem$penalty_factor > 0, count_classes(fit$problem))
  any(penalised) && support_sizes(read_or_solve(fit, rho), penalised) == 0
}

warn_cut_off <- function(cut_off, curve) {
  if (!is.null(cut_off)) {
    warn_conlasso(
      "model",
      c(
        "{curve} is cut off at its best point, so a better model may lie beyond.",
        x = "It stops at {.code rho = {format_number(cut_off$rho)}}, where {cut_off$reason}.",
        i = "{cut_off$remedy}"
      ),
      cause = cut_off$cause,
      rho = cut_off$rho
    )
  }
}

describe_cut_off <- function(cause) {
  sprintf("The curve is cut off at its best point (%s): a better model may lie beyond.", cause)
}
