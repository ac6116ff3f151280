# The information criteria of classo_select(), and the variance that they need.

# `curve$value` comes in as the deviance and goes out as the criterion.
score_criterion <- function(fit, curve, criterion, sigma2, gamma) {
  problem <- fit$problem
  family <- family_of(problem)
  n <- effective_size(problem)
  sigma2 <- sigma2 %||% known_dispersion(problem, criterion)
  df <- curve$df
  noise <- deviance_rounding(problem, curve$value)
  deviance <- pmax(curve$value, noise)
  gcv <- ifelse(df < n, deviance / n / (1 - df / n)^2, Inf)
  can_interpolate <- user_problem(problem)$p + has_intercept(problem) >= problem$nobs
  needs_variance <- family$has_scale && criterion != "gcv" && is.null(sigma2)
  is_guessing <- can_interpolate && family$has_scale && is.null(sigma2)
  signal <- if (is_guessing) signal_noise(problem)
  if (needs_variance && can_interpolate) {
    sigma2 <- signal$variance
    needs_variance <- is.null(sigma2)
  }
  if (can_interpolate && (needs_variance || criterion == "gcv")) {
    # Equal neighbours let a fit reproduce a noisy signal with far fewer than n degrees of freedom.
    full <- if (isTRUE(signal$tied)) min(n, signal$size, df[deviance <= noise]) else n
    half <- (full + solve_forced_df(problem)) / 2
    curve$eligible <- curve$eligible & df <= max(half, min(df[curve$eligible]))
  }
  if (needs_variance && can_interpolate) {
    pilot <- best_eligible(gcv, curve$eligible)
    sigma2 <- max(dispersion_sum(fit, stored_entries(fit, pilot)), noise) / max(n - df[pilot], 1)
  } else if (needs_variance && !can_profile(problem, criterion)) {
    sigma2 <- max(unpenalised_variance(fit), noise)
  }
  misfit <- if (is.null(sigma2)) {
    -2 * family$log_lik(problem, deviance, training_link(fit, locate_rho(fit, NULL)))
  } else {
    deviance / sigma2
  }
  size <- df + (family$has_scale && is.null(sigma2))
  curve$value <- switch(
    criterion,
    aic = misfit + 2 * size,
    bic = misfit + log(n) * size,
    ebic = misfit + log(n) * size + 2 * gamma * log_model_count(fit, solve_forced_df(problem)),
    cp = deviance / (sigma2 %||% 1) - n + 2 * df,
    gcv = gcv
  )
  list(
    curve = curve,
    sigma2 = sigma2,
    reproduces = is_guessing & deviance <= noise,
    tied = isTRUE(signal$tied)
  )
}

# Below this a deviance is rounding error, so exact fits tie and the smallest of them wins. That of
# a family object is not in the response's units.
deviance_rounding <- function(problem, deviance) {
  max(1e-14 * max(deviance), if (problem$family != "glm") 1e-26 * sum(problem$y^2), 1e-300)
}

can_profile <- function(problem, criterion) {
  criterion != "cp" && !lacks_likelihood(problem)
}

# Warns if the best point was decided by something other than the data's noise.
check_selection <- function(fit, scored, best, criterion) {
  curve <- scored$curve
  problem <- fit$problem
  df <- curve$df[best]
  remedy <- 'Give the variance of the noise as {.arg sigma2}, with a criterion such as "bic".'
  if (isTRUE(scored$reproduces[best]) && !is_simple_exact_fit(problem, df)) {
    warn_conlasso("model", c(
      "The chosen fit is the data themselves, with {format_number(df)} degrees of freedom.",
      x = "The noise was not told from the signal: values may repeat, or the penalty not suit.",
      i = remedy
    ))
  } else if (criterion == "gcv" && scored$tied && best == max(which(curve$eligible))) {
    warn_conlasso("model", c(
      "GCV is still falling at the largest fit that is eligible.",
      x = "It takes a signal's many equal neighbours for observations without noise.",
      i = 'Use {.code criterion = "bic"} or {.val cp}.'
    ))
  }
}

# Data without noise are fitted exactly by a few terms: few beside the length of a signal, or beside
# the distinct responses of a regression.
is_simple_exact_fit <- function(problem, df) {
  original <- user_problem(problem)
  if (has_identity_design(problem)) {
    df <= max(10, original$n / 20)
  } else {
    df <= max(10, length(unique(original$y)) - 2)
  }
}

# Ties go to the larger rho.
best_eligible <- function(value, eligible) {
  which(eligible)[which.min(value[eligible])]
}

unpenalised_variance <- function(fit) {
  if (min(fit$rho) > 0) {
    fit <- solve_grid(fit$problem, 0)
    warn_accuracy(accuracy_report(fit), "The unpenalised fit")
  }
  at <- locate_rho(fit, 0)
  dispersion_sum(fit, at) / (fit$problem$nobs - df_at(fit, at))
}

criterion_name <- function(selection) {
  names <- c(size = "Deviance", norm = "Deviance", cp = "Cp", scaled = "Score")
  if (selection$criterion %in% names(names)) {
    return(names[[selection$criterion]])
  }
  toupper(selection$criterion)
}

# AIC() and BIC() profile the variance out, and describe the refit if there is one. This says how
# the score differs from theirs, or is NULL if it does not.
criterion_variant <- function(selection) {
  if (!selection$criterion %in% c("aic", "bic", "ebic")) {
    NULL
  } else if (!is.null(selection$sigma2)) {
    "at fixed variance"
  } else if (!is.null(selection$refit)) {
    "before refitting"
  }
}

# The name of the scores. It is "AIC" or "BIC" only for the number that those functions give.
criterion_label <- function(selection) {
  variant <- criterion_variant(selection)
  if (is.null(variant)) {
    return(criterion_name(selection))
  }
  if (is.null(selection$sigma2)) paste("Score", variant) else "Score"
}

# What a score is, where its label does not say.
criterion_formula <- function(selection) {
  if (selection$criterion == "scaled") {
    return("sqrt(RSS / n) + lambda0 * penalty")
  }
  if (is.null(criterion_variant(selection))) {
    return(NULL)
  }
  fixed <- !is.null(selection$sigma2)
  paste0(
    if (fixed) "deviance / sigma2" else "-2 * logLik",
    if (selection$criterion == "aic") " + 2 * df" else " + log(n) * df",
    if (selection$criterion == "ebic") " + 2 * gamma * lchoose(P, k)"
  )
}
