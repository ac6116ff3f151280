#' Deviance, log-likelihood and number of observations
#'
#' These agree with [lm()], [glm()] and [survival::coxph()] where the fits agree, so [AIC()] and
#' [BIC()] work too, with the lasso's degrees of freedom. The Gaussian deviance is the weighted
#' residual sum of squares. The Huber deviance is twice the loss, and its log-likelihood is the
#' Gaussian formula with that deviance: a pseudo-likelihood. So is minus the squared hinge loss,
#' whose deviance is twice the loss too. So is that of quantiles, whose likelihood is in [families].
#' A family object's dispersion is estimated as `glm()` does for its likelihood, and counts as a
#' parameter. A `dispersion` that the family gives as a number does not count. A quasi family has no
#' likelihood and gives `NA`, unless you give it an `aic`.
#'
#' `AIC()` and `BIC()` of one fit have a value for each `rho`. To compare several models at once,
#' each must have a single `rho`, as the results of [classo_select()] and [classo_cv()] do.
#'
#' @inheritParams coef.classo_solution
#' @return `deviance()` and `logLik()` have one value for each `rho`, as has the `df` attribute of
#'   the latter. `nobs()` counts the observations whose weight is not zero. `weights()` is the
#'   weight of each row in the loss, times its number of trials, or `NULL` if there were none.
#' @export
#' @examples
#' fit <- classo(mpg ~ wt + hp, mtcars, rho = c(10, 0))
#' deviance(fit)
#' AIC(fit)
#' AIC(lm(mpg ~ wt + hp, mtcars))
logLik.classo_solution <- function(object, rho = NULL, ...) {
  check_dots(..., .total_weight = object$problem$total_weight)
  log_lik_at(read_or_solve(object, rho))
}

log_lik_at <- function(points) {
  problem <- points$problem
  refuse_job(problem, "likelihood")
  family <- family_of(problem)
  structure(
    family$log_lik(problem, deviance_at(points), fitted_link(points)),
    df = points$df + isTRUE(family$dispersion$is_parameter),
    nobs = family$size(problem),
    class = c(if (length(points$rho) > 1) "classo_logLik", "logLik")
  )
}

#' @importFrom stats AIC BIC
#' @export
AIC.classo_solution <- function(object, ..., k = 2) {
  check_comparable("AIC", object, ...)
  NextMethod()
}

#' @export
BIC.classo_solution <- function(object, ...) {
  check_comparable("BIC", object, ...)
  NextMethod()
}

#' @export
AIC.classo_choice <- AIC.classo_solution

#' @export
BIC.classo_choice <- BIC.classo_solution

# The default methods take each of the dots for a model, and each model to have one likelihood.
check_comparable <- function(.criterion, ...) {
  at_one <- "For one value, use {.code {(.criterion)}(logLik(fit, rho = ))}."
  if ("rho" %in% ...names()) {
    abort_input(c("{.fn {(.criterion)}} has no argument {.arg rho}.", i = at_one))
  }
  count_rho <- function(model) {
    if (inherits(model, c("classo_solution", "classo_subset"))) length(model$df) else 1
  }
  sizes <- vapply(list(...), count_rho, 0)
  if (length(sizes) > 1 && any(sizes > 1)) {
    first <- which(sizes > 1)[1]
    abort_input(c(
      "{.fn {(.criterion)}} compares models that have one {.arg rho} each.",
      x = "Model {first} has {sizes[first]} values of {.arg rho}.",
      i = "Choose one with {.fn classo_select}, or call {.fn {(.criterion)}} on each fit alone.",
      i = at_one
    ))
  }
}

# The method in stats runs several values of `df` together.
#' @export
print.classo_logLik <- function(x, ...) {
  print(data.frame(logLik = as.vector(x), df = attr(x, "df")), ...)
  invisible(x)
}

#' @rdname logLik.classo_solution
#' @export
deviance.classo_solution <- function(object, rho = NULL, ...) {
  check_dots(..., .total_weight = object$problem$total_weight)
  deviance_at(read_or_solve(object, rho))
}

#' @rdname logLik.classo_solution
#' @export
nobs.classo_solution <- function(object, ...) {
  refuse_job(problem_of(upgrade(object)), "likelihood")
  problem_of(object)$nobs
}

#' @rdname logLik.classo_solution
#' @export
weights.classo_solution <- function(object, ...) {
  check_dots(...)
  problem <- problem_of(object)
  if (!is.null(problem$weights)) stats::naresid(problem$model$omitted, problem$weights)
}

#' @rdname chosen-model
#' @export
nobs.classo_choice <- nobs.classo_solution

#' @rdname chosen-model
#' @export
weights.classo_choice <- weights.classo_solution
