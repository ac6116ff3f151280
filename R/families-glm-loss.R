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
  law <- variance_law(family, y)
  list(
    family = family,
    counted = counted,
    y = y,
    law = law,
    losses = row_losses(family, y, law),
    start = start,
    unit = predictor_unit(family, start, law),
    is_singular = !is_valid_predictor(family, 0)
  )
}

# `evaluate(eta)` gives half of each row's deviance and then each `slope(eta)`, or NaN throughout if
# any row is not valid. There is a `curvature(eta)` if that has a closed form.
row_losses <- function(family, y, law) {
  link <- Find(function(link) has_stock_link(family, link), names(binomial_tails))
  if (!is.null(link) && has_binomial_variance(law)) {
    return(within_own_domain(tail_losses(binomial_tails[[link]], y), family, link))
  }
  # R keeps these above 2e-16, which is no floor for a response in small units.
  is_log <- has_stock_link(family, "log")
  inverse <- if (is_log) exp else family$linkinv
  slope <- function(eta, mean = inverse(eta)) {
    (mean - y) * ((if (is_log) mean else family$mu.eta(eta)) / family$variance(mean))
  }
  loss <- half_deviance(family, y, law)
  evaluate <- function(eta) {
    mean <- inverse(eta)
    # Under the log link the valid means are an interval, so the extremes tell.
    ends <- if (is_log) c(min(eta), max(eta))
    is_valid <- are_all_valid(family, ends %||% eta, if (is_log) exp(ends) else mean)
    if (!is_valid) {
      return(rep(NaN, 2 * length(y)))
    }
    c(loss(mean, if (is_log) eta else log(mean)), slope(eta, mean))
  }
  list(evaluate = evaluate, slope = slope)
}

# The tails hold for every predictor, as R's own checks do. A family may have stricter checks.
within_own_domain <- function(losses, family, link) {
  stock <- stats::binomial(link)
  is_stock <- function(name) is_same_code(family[[name]], stock[[name]])
  if (is_stock("validmu") && is_stock("valideta")) {
    return(losses)
  }
  evaluate <- losses$evaluate
  losses$evaluate <- function(eta) {
    if (are_all_valid(family, eta)) evaluate(eta) else rep(NaN, 2 * length(eta))
  }
  losses
}

# Told by its code, since statmod has R's log link under another name.
has_stock_link <- function(family, link) {
  is_same_code(family$linkinv, stats::make.link(link)$linkinv)
}

glm_mean <- function(family, eta) {
  if (length(eta) == 0) {
    return(eta)
  }
  if (has_stock_link(family, "log")) exp(eta) else with_family_errors(family$linkinv(eta))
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
  mean <- glm_mean(family, eta)
  rate <- if (has_stock_link(family, "log")) mean else family$mu.eta(eta)
  rate * (rate / family$variance(mean))
}

# The fit follows the slope that `variance` and `mu.eta` imply, and is judged by `dev.resids`.
check_family_slope <- function(rows) {
  loss <- function(eta) rows$losses$evaluate(eta)[seq_along(eta)]
  slope <- rows$losses$slope(rows$start)
  size <- abs(slope) + rows$unit * fisher_weights(rows$family, rows$start)
  agrees <- function(stretch) {
    found <- differentiate(loss, rows$start, stretch * row_steps(rows, rows$start))
    isTRUE(mean(abs(found - slope) / size) < 1e-3)
  }
  check_zero_deviance(rows, loss(rows$start))
  # A longer step sees through the rounding of a deviance whose terms cancel.
  if (length(slope) != length(rows$y) || !(agrees(1) || agrees(1e3))) {
    abort_input(c(
      "The functions of {.arg family} do not agree with each other on this response.",
      x = "Half of {.code dev.resids} must be finite, with the slope
           {.code (mu - y) * mu.eta(eta) / variance(mu)}.",
      i = "Check the family, and that the response lies in its range."
    ))
  }
}

check_zero_deviance <- function(rows, losses) {
  zeros <- which(rows$y == 0 & losses == Inf)
  if (length(zeros) > 0) {
    abort_input(c(
      "A response of zero has an infinite deviance in the {rows$family$family} family.",
      x = "The response is zero in {count_of(length(zeros), 'row')}, the first of which is row
           {rows$counted[zeros[1]]}.",
      i = "Use a variance that allows zeros, such as that of {.fn quasipoisson}."
    ))
  }
}
