# The response of a family object, as its own `initialize` checks and recodes it.

read_glm_response <- function(y, arg, family) {
  if (is_binomial_family(family) && has_stock_initialize(family)) {
    return(read_binomial(y, arg))
  }
  refuse_survival(y, arg)
  # The family may know what to make of classes, or of two columns.
  is_coded <- (is.factor(y) || NCOL(y) == 2) && !anyNA(y)
  made <- if (is_coded) tryCatch(initialize_family(family, y), error = function(error) NULL)
  if (NCOL(made$y) != 1 || !(is.numeric(made$y) || is.logical(made$y))) {
    plain <- if (is_binomial_family(family) && !is.numeric(y)) read_binomial else read_continuous
    numbers <- if (is_coded && is_binomial_family(family)) y else plain(y, arg)$y
    context <- paste0("`", arg, "` does not suit the ", family$family, " family.")
    made <- as_input_error(initialize_family(family, numbers), context)
  }
  has_trials <- NCOL(y) == 2 || any(made$weights != 1)
  list(
    y = read_continuous(made$y, arg)$y,
    trials = if (has_trials) unname(check_numbers(made$weights, arg, 0)),
    classes = if (is_binomial_family(family)) binary_classes(y, arg)
  )
}

has_stock_initialize <- function(family) {
  is.null(family$initialize) ||
    is_same_code(family$initialize, getExportedValue("stats", family$family)()$initialize)
}

binary_classes <- function(y, arg) {
  if (is.numeric(y)) c(0, 1) else read_binomial(y, arg)$classes
}

# Runs the family's `initialize` among the variables that glm.fit() has. An `etastart` keeps it from
# refusing a response at which the link is undefined, since other starting values are found here.
initialize_family <- function(family, y, weights = rep(1, NROW(y))) {
  size <- NROW(y)
  frame <- list(y = y, weights = weights, nobs = size, family = family, offset = numeric(size))
  frame[c("etastart", "mustart", "start")] <- list(numeric(size), NULL, NULL)
  frame <- list2env(frame, parent = asNamespace("stats"))
  suppressWarnings(eval(family$initialize, frame))
  mget(c("y", "weights", "mustart"), frame)
}

# The family's starting means for a response that it has read already. If it recodes the response
# once more, they are not for this one. They add a fixed amount, which swamps a tiny response.
starting_means <- function(family, y, weights) {
  made <- initialize_family(family, y, weights)
  own <- made$mustart %||% y
  is_tiny <- min(y) >= 0 && max(y) > 0 && sum(weights * y) < sum(weights * own) / 2
  if (isTRUE(all(made$y == y) && !is_tiny)) own else y
}

# A response is read without the weights, so `initialize` can only multiply them, and by the same
# numbers for all the responses of one call.
check_own_weights <- function(problem, family) {
  if (!is.null(problem$glm$recipe)) {
    return(invisible())
  }
  weights <- row_weights(problem)
  counted <- weights > 0
  given <- (weights / (problem$trials %||% 1))[counted]
  responses <- as.matrix(problem$responses$y %||% problem$y)[counted, , drop = FALSE]
  is_kept <- function(y) {
    own <- as.vector(initialize_family(family, y, given)$weights)
    is_same <- function(other) isTRUE(all.equal(own, other))
    is_same(weights[counted]) || (ncol(responses) == 1 && is_same(given))
  }
  if (!all(apply(responses, 2, is_kept))) {
    abort_input(c(
      "The {.code initialize} of {.arg family} changes the weights in a way that cannot be kept.",
      i = "Take that step out of it, give its result as {.arg weights}, and fit one response."
    ))
  }
}
