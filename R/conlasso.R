#' Fit the recommended model
#' @export
conlasso <- as_fitter(
  function(
    ...,
    nfolds = 10,
    foldid = NULL,
    groups = NULL,
    resamples = NULL,
    measure = "deviance",
    rho = "search",
    rho_end = 0,
    max_df = Inf,
    method = "auto",
    rule = "min",
    refit = FALSE
  ) {
    cv <- cross_validate(..., .call = match.call(), .name = "conlasso", .family = with_intercept)
    structure(cv, class = c("conlasso", class(cv)))
  },
  defaults = list(standardize = "all", penalty = NULL, max_knots = 20)
)

# A baseline hazard stands in for an intercept, and a signal has its own level.
with_intercept <- function(family, args) {
  is_signal <- is.null(args$x) && is.null(find_formula(args))
  changes <- list(intercept = family$intercept || !(family$has_baseline || is_signal))
  list2env(changes, rlang::env_clone(family))
}
