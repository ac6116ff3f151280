# The likelihood and the dispersion of a family object.

is_known <- function(dispersion) {
  !is.null(dispersion) && !is.na(dispersion)
}

# The dispersion is "fixed" at 1 by the likelihood, "known" to be the family's own number, or
# "profiled" out of the likelihood. Otherwise it comes from the residuals: it is "estimated" beside
# a likelihood that ignores it, and "quasi" without a likelihood.
dispersion_kind <- function(rows) {
  declared <- declared_dispersion(rows$family)
  in_aic <- dispersion_in_aic(rows)
  if (is_known(declared)) {
    if (declared == 1 && in_aic == "fixed") "fixed" else "known"
  } else if (!is.null(declared) && in_aic == "fixed") {
    "estimated"
  } else {
    in_aic
  }
}

# It is tried at deviances near a fit's, since a Tweedie density can take very long at others.
dispersion_in_aic <- function(rows) {
  family <- rows$family
  if (!is.function(family$aic)) {
    return("quasi")
  }
  ones <- rep(1, length(rows$y))
  aic <- function(deviance) family$aic(rows$y, ones, family$linkinv(rows$start), ones, deviance)
  size <- sum(abs(rows$losses$evaluate(rows$start)[seq_along(ones)]))
  size <- if (size > 0) size else 1
  values <- c(aic(size), aic(2 * size + 1))
  if (anyNA(values)) "quasi" else if (values[1] == values[2]) "fixed" else "profiled"
}

# As logLik() of a glm, which takes the family's `aic` to have counted an estimated dispersion.
glm_log_lik <- function(problem, deviance, eta) {
  family <- family_object(problem$glm)
  if (!is.function(family$aic) || identical(problem$glm$dispersion, "quasi")) {
    return(rep(NA_real_, length(deviance)))
  }
  if (!is.null(problem$glm$recipe) && family$family %in% names(built_in_links)) {
    return(built_in_family(family$family)$log_lik(problem, deviance))
  }
  weights <- row_weights(problem)
  counted <- weights > 0
  y <- problem$y[counted]
  trials <- (problem$trials %||% rep(1, problem$n))[counted]
  aic <- with_family_errors(negative_binomial_aic(family, y)) %||% family$aic
  at_column <- function(k) {
    mean <- glm_mean(family, within_rounding(family, eta[counted, k]))
    aic(y, trials, mean, weights[counted], deviance[k])
  }
  counted_dispersion <- glm_dispersion(problem$glm)$is_parameter %||% 0
  counted_dispersion - with_family_errors(vapply(seq_along(deviance), at_column, 0)) / 2
}

# A family's `aic` without its cancellation on large counts, if it is the negative binomial's.
negative_binomial_aic <- function(family, y) {
  law <- variance_law(family, y)
  theta <- law$theta
  if (is.null(theta)) {
    return(NULL)
  }
  aic <- function(y, trials, mean, weights, deviance) {
    saturated <- saturated_counts(y) + saturated_counts(theta) - saturated_counts(y + theta) -
      log1p(y / theta)
    2 * sum(weights * (law$half_deviance(y)(mean, log(mean)) - saturated))
  }
  sample <- list(c(0, 1, 7), rep(1, 3), c(2, 0.5, 3), c(1, 2, 3), 5)
  own <- tryCatch(do.call(family$aic, sample), error = pass_time_limit)
  if (isTRUE(abs(own / do.call(aic, sample) - 1) < 1e-6)) aic
}

# Infinite where the predictor is not valid, as it may be for rows that were not fitted.
glm_unit_deviance <- function(problem, eta) {
  family <- family_object(problem$glm)
  eta <- within_rounding(family, eta)
  valid <- is_valid_predictor(family, as.vector(eta))
  deviance <- array(Inf, dim(eta))
  if (any(valid)) {
    y <- rep_len(problem$y, length(eta))[valid]
    deviance[valid] <- with_family_errors(reported_deviance(family, y, eta[valid]))
  }
  deviance
}

# Twice the loss. But the loss of a zero under a squared variance falls without end, and there the
# deviance is what the family makes of it, as in glm().
reported_deviance <- function(family, y, eta) {
  law <- variance_law(family, y)
  values <- 2 * row_losses(family, y, law)$evaluate(eta)[seq_along(y)]
  zeros <- if (identical(law$name, "squared")) which(y == 0)
  if (length(zeros) > 0) {
    mean <- glm_mean(family, eta[zeros])
    values[zeros] <- family$dev.resids(y[zeros], mean, rep(1, length(zeros)))
  }
  values
}

built_in_family <- function(name) {
  switch(name, gaussian = gaussian_family, binomial = binomial_family, poisson_family)(NULL)
}

glm_dispersion <- function(glm) {
  kind <- glm$dispersion %||% "profiled"
  if (kind != "fixed") {
    family <- family_object(glm)
    new_dispersion(
      known = if (kind == "known") declared_dispersion(family),
      is_profiled = !kind %in% c("quasi", "estimated"),
      is_parameter = kind %in% c("profiled", "estimated"),
      variance = family$variance
    )
  }
}
