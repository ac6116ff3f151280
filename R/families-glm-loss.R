# The loss of a family object row by row, and the functions through which the core asks for it.

# The step of a central difference, as a share of the predictor's scale. It balances the errors of
# truncation and of rounding, at about 1e-10.
difference_step <- 1e-5

# A curvature that is negative by less than this share of Fisher's weight is zero.
curvature_rounding <- 1e-4

# The share of Fisher's weight that stands in for a negative curvature. The less it is, the nearer
# Newton's steps are to their true length.
stand_in_curvature <- 0.1

# What the core reads from its `control`. Rows without weight never reach the family.
glm_callbacks <- function(problem) {
  rows <- with_family_errors(glm_rows(problem))
  on_counted <- function(compute, count) {
    if (length(rows$y) == problem$n) {
      return(function(eta) with_family_errors(as.double(compute(eta))))
    }
    places <- as.vector(outer(rows$counted, problem$n * (seq_len(count) - 1), `+`))
    function(eta) {
      replace(numeric(count * problem$n), places, with_family_errors(compute(eta[rows$counted])))
    }
  }
  curvature <- function(eta) {
    values <- row_curvatures(rows, eta)
    if (isTRUE(min(values) >= 0 && max(values) < Inf)) {
      return(values)
    }
    fisher <- fisher_weights(rows$family, eta)
    is_sound <- is.finite(values) & values >= -curvature_rounding * fisher
    ifelse(is_sound, pmax(values, 0), stand_in_curvature * fisher)
  }
  list(
    row_slope = remember_last(on_counted(rows$losses$evaluate, 2)),
    row_curvature = on_counted(curvature, 1),
    row_start = replace(rep(mean(rows$start), problem$n), rows$counted, rows$start),
    row_unit = rows$unit
  )
}

# The core asks for the slope again where it takes the curvature.
remember_last <- function(compute) {
  last <- values <- NULL
  function(eta) {
    if (!identical(eta, last)) {
      values <<- compute(eta)
      last <<- eta
    }
    values
  }
}

# A family's functions warn about trial values that are then rejected, and their errors have no
# class.
with_family_errors <- function(expr) {
  withCallingHandlers(
    expr,
    warning = function(warning) invokeRestart("muffleWarning"),
    error = function(error) {
      if (!inherits(error, "conlasso_error")) {
        pass_time_limit(error)
        abort_input(c("A function of {.arg family} failed.", x = "{conditionMessage(error)}"))
      }
    }
  )
}

# The rows that are `counted`, with their `losses`, a valid `start`, and the `unit` of the
# predictor.
glm_rows <- function(problem) {
  family <- glm_family(problem$glm)
  weights <- row_weights(problem)
  counted <- which(weights > 0)
  y <- problem$y[counted]
  start <- valid_start(family, y, weights[counted])
  list(
    family = family,
    counted = counted,
    y = y,
    losses = row_losses(family, y),
    start = start,
    unit = predictor_unit(family, start),
    is_singular = !is_valid_predictor(family, 0)
  )
}

# `evaluate(eta)` gives half of each row's deviance and then each `slope(eta)`, or NaN throughout if
# any row is not valid. There is a `curvature(eta)` if that has a closed form.
row_losses <- function(family, y) {
  is_stock <- has_stock_link(family)
  if (is_stock && is_binomial_family(family) && family$link %in% names(binomial_tails)) {
    return(tail_losses(binomial_tails[[family$link]], y))
  }
  # R keeps these above 2e-16, which is no floor for a response in small units.
  is_log <- is_stock && family$link == "log"
  inverse <- if (is_log) exp else family$linkinv
  slope <- function(eta, mean = inverse(eta)) {
    (mean - y) * ((if (is_log) mean else family$mu.eta(eta)) / family$variance(mean))
  }
  loss <- half_deviance(family, y, is_log)
  evaluate <- function(eta) {
    mean <- inverse(eta)
    # Under the log link the valid means are an interval, so the extremes tell.
    ends <- if (is_log) c(min(eta), max(eta))
    is_valid <- are_all_valid(family, ends %||% eta, if (is_log) exp(ends) else mean)
    if (is_valid) c(loss(eta, mean), slope(eta, mean)) else rep(NaN, 2 * length(y))
  }
  list(evaluate = evaluate, slope = slope)
}

half_deviance <- function(family, y, is_log) {
  log_y <- suppressWarnings(log(y + (y == 0)))
  if (identical(family$varfun, "mu^2") && any(y == 0)) {
    # At a response of zero, quasi() cuts this one off where the slope goes on.
    return(function(eta, mean) log(mean) - log_y + y / mean - 1)
  }
  if (is_same_code(family$dev.resids, stats::poisson()$dev.resids)) {
    # The same without its subscripts, which take most of its time.
    return(function(eta, mean) y * (log_y - if (is_log) eta else log(mean)) + (mean - y))
  }
  halves <- rep(0.5, length(y))
  function(eta, mean) family$dev.resids(y, mean, halves)
}

has_stock_link <- function(family) {
  family$link %in% c("log", names(binomial_tails)) &&
    is_same_code(family$linkinv, stats::make.link(family$link)$linkinv)
}

glm_mean <- function(family, eta) {
  if (length(eta) == 0) {
    return(eta)
  }
  is_log <- family$link == "log" && has_stock_link(family)
  if (is_log) exp(eta) else with_family_errors(family$linkinv(eta))
}

# Where a predictor of zero is not valid, steps shrink as they near it.
row_steps <- function(rows, eta) {
  difference_step * if (rows$is_singular) abs(eta) else rows$unit
}

differentiate <- function(f, eta, step) {
  (f(eta + step) - f(eta - step)) / (2 * step)
}

row_curvatures <- function(rows, eta, losses = rows$losses) {
  if (is.null(losses$curvature)) {
    return(differentiate(losses$slope, eta, row_steps(rows, eta)))
  }
  losses$curvature(eta)
}

fisher_weights <- function(family, eta) {
  family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
}

# The fit follows the slope that `variance` and `mu.eta` imply, and is judged by `dev.resids`.
check_family_slope <- function(rows) {
  loss <- function(eta) rows$losses$evaluate(eta)[seq_along(eta)]
  slope <- rows$losses$slope(rows$start)
  found <- differentiate(loss, rows$start, row_steps(rows, rows$start))
  size <- abs(slope) + rows$unit * fisher_weights(rows$family, rows$start)
  if (length(slope) != length(rows$y) || !isTRUE(mean(abs(found - slope) / size) < 1e-3)) {
    abort_input(c(
      "The functions of {.arg family} do not agree with each other on this response.",
      x = "Half of {.code dev.resids} must be finite, with the slope
           {.code (mu - y) * mu.eta(eta) / variance(mu)}.",
      i = "Check the family, and that the response lies in its range."
    ))
  }
}
