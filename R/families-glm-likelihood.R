# The likelihood and the dispersion of a family object.

# What a family says of its dispersion: a number, NA if it is to be estimated, or NULL for nothing.
# Before R 4.3 the families of stats say it by their names alone.
declared_dispersion <- function(family) {
  family[["dispersion"]] %||% if (family$family %in% c("binomial", "poisson")) 1
}

is_known <- function(dispersion) {
  !is.null(dispersion) && !is.na(dispersion)
}

check_dispersion <- function(family) {
  dispersion <- family[["dispersion"]]
  if (!is.null(dispersion) && !(length(dispersion) == 1 && is.na(dispersion))) {
    check_number(dispersion, "family$dispersion", 0, open = TRUE)
  }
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

# Whether there is no likelihood from which a criterion could take the dispersion.
lacks_likelihood <- function(problem) {
  isTRUE(problem$glm$dispersion %in% c("quasi", "estimated"))
}

# The family's own dispersion, if it is a number and the criterion has a use for one.
known_dispersion <- function(problem, criterion) {
  if (identical(problem$glm$dispersion, "known") && criterion != "gcv") {
    declared_dispersion(glm_family(problem$glm))
  }
}

# Whether the log-likelihood has the dispersion as a parameter.
counts_dispersion <- function(problem) {
  kind <- problem$glm$dispersion
  if (is.null(kind)) family_of(problem)$has_scale else kind %in% c("profiled", "estimated")
}

# As logLik() of a glm, which takes the family's `aic` to have counted an estimated dispersion.
glm_log_lik <- function(problem, deviance, eta) {
  family <- glm_family(problem$glm)
  if (!is.function(family$aic) || identical(problem$glm$dispersion, "quasi")) {
    return(rep(NA_real_, length(deviance)))
  }
  if (!is.null(problem$glm$recipe) && family$family %in% names(built_in_links)) {
    return(families[[family$family]]$log_lik(problem, deviance))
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
  counts_dispersion(problem) - with_family_errors(vapply(seq_along(deviance), at_column, 0)) / 2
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

# The sum whose mean estimates the dispersion: Pearson's for a family object, as in summary.glm().
dispersion_sum <- function(solution, at) {
  problem <- solution$problem
  if (problem$family != "glm") {
    return(deviance_at(solution, at))
  }
  mean <- link_to_mean(problem, training_link(solution, at))
  variance <- glm_family(problem$glm)$variance(as.vector(mean))
  weighted_totals((problem$y - mean)^2 / variance, row_weights(problem))
}
