# The information criteria of classo_select(), and the variance that they need.

# `curve$value` comes in as the deviance and goes out as the criterion.
score_criterion <- function(fit, curve, criterion, sigma2, gamma) {
  problem <- fit$problem
  family <- families[[problem$family]]
  n <- effective_size(problem)
  df <- curve$df
  # Below this a deviance is rounding error, so exact fits tie and the smallest of them wins.
  noise <- max(1e-14 * max(curve$value), 1e-26 * sum(problem$y^2), 1e-300)
  deviance <- pmax(curve$value, noise)
  gcv <- ifelse(df < n, deviance / n / (1 - df / n)^2, Inf)
  can_interpolate <- user_problem(problem)$p + has_intercept(problem) >= problem$nobs
  needs_variance <- family$has_scale && criterion != "gcv" && is.null(sigma2)
  if (needs_variance && can_interpolate) {
    sigma2 <- difference_variance(problem)
    needs_variance <- is.null(sigma2)
  }
  if (can_interpolate && (needs_variance || criterion == "gcv")) {
    curve$eligible <- curve$eligible & df <= max(n / 2, min(df[curve$eligible]))
  }
  if (needs_variance && can_interpolate) {
    pilot <- best_eligible(gcv, curve$eligible)
    sigma2 <- deviance[pilot] / max(n - df[pilot], 1)
  } else if (needs_variance && criterion == "cp") {
    sigma2 <- max(unpenalised_variance(fit), noise)
  }
  misfit <- if (is.null(sigma2)) -2 * family$log_lik(problem, deviance) else deviance / sigma2
  size <- df + (family$has_scale && is.null(sigma2))
  curve$value <- switch(
    criterion,
    aic = misfit + 2 * size,
    bic = misfit + log(n) * size,
    ebic = misfit + log(n) * size + 2 * gamma * log_model_count(problem, df),
    cp = deviance / (sigma2 %||% 1) - n + 2 * df,
    gcv = gcv
  )
  list(curve = curve, sigma2 = sigma2)
}

# Ties go to the larger rho.
best_eligible <- function(value, eligible) {
  which(eligible)[which.min(value[eligible])]
}

log_model_count <- function(problem, df) {
  n_classes <- count_classes(problem)
  possible <- user_problem(problem)$p * n_classes
  lchoose(possible, pmin(pmax(round(df - has_intercept(problem) * n_classes), 0), possible))
}

# NULL unless the design is the identity and the differences show some noise.
difference_variance <- function(problem) {
  original <- user_problem(problem)
  if (!is.null(original$x) || problem$nobs < 3) {
    return(NULL)
  }
  weights <- row_weights(problem)
  y <- (original$y - (problem$offset %||% 0))[weights > 0]
  variances <- 1 / weights[weights > 0]
  spread <- stats::mad(diff(y) / sqrt(variances[-1] + variances[-length(y)]))
  if (spread > 1e-10 * max(abs(y))) spread^2
}

unpenalised_variance <- function(fit) {
  if (min(fit$rho) > 0) {
    fit <- solve_grid(fit$problem, 0)
    warn_accuracy(accuracy_report(fit), "The unpenalised fit")
  }
  at <- locate_rho(fit, 0)
  deviance_at(fit, at) / (fit$problem$nobs - df_at(fit, at))
}

criterion_label <- function(selection) {
  switch(selection$criterion, size = "Deviance", cp = "Cp", toupper(selection$criterion))
}
