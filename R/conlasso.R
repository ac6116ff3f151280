#' Fit the recommended model
#'
#' Fits a constrained lasso, and chooses its penalty and `rho` by cross-validation. It takes the
#' arguments of [classo_cv()], and differs only in its defaults, which are those that predicted best
#' in a study on many data sets. The fitted values do not depend on the units of the variables.
#'
#' @section The defaults:
#' `conlasso(x, y)` is the same as
#'
#' ```
#' classo_cv(
#'   x, y,
#'   intercept = TRUE, standardize = "all", max_knots = 20,
#'   penalty = c("lasso", "mcp"), concavity = 2, rho = "search", rule = "min"
#' )
#' ```
#'
#' * There is an intercept, unless the formula has none, the model is Cox's, or `x` is `NULL`. For
#'   weights that must explain `y` by themselves, as in a portfolio, say `intercept = FALSE`.
#' * Every column, trend, fused factor and log-contrast is penalised on the same scale.
#' * A trend has at most 20 knots, at quantiles, and fewer on under 80 rows, unless you give it
#'   `knots`.
#' * The lasso and MCP are both cross-validated, on the same folds, and the better is kept. The
#'   lasso suits many weak effects. MCP suits a few strong ones, and keeps far fewer false terms.
#'   Where trends, fused factors or a `D` tie half or more of the coefficients together, or where
#'   `method`, `rho_end` or `max_df` rules MCP out, the default is `penalty = "lasso"`, as it is for
#'   the quantile loss. If you name the `penalty` yourself, `concavity` has its usual default.
#' * The methods use the `rho` at which the curve is best. For a simpler model that is nearly as
#'   good, give them `rho = "1se"`.
#'
#' The folds are random, so set a seed to get the same result again. The lowest point of the curve
#' is a little optimistic as an estimate of the error on new data, since it was chosen.
#'
#' @section Reading the model:
#' `print()` says what was chosen. For a formula, `summary()` also has `effects`, a table with the
#' `form` of each term and the standard deviation `sd` of its effect on the linear predictor. The
#' form is "dropped" for a term without an effect. A trend without knots is a straight line, which
#' is not penalised and so is not dropped. `plot()` draws the effect of each term with a dot at each
#' knot, or the coefficients if there is no trend or fused factor. `plot(what = "curve")` draws the
#' cross-validation.
#'
#' @inheritParams classo_cv
#' @return A `classo_cv` that also has the class `conlasso`. See [classo_cv()] for its fields, and
#'   [chosen-model] for its methods.
#' @seealso [formula-terms] for curves, fused levels and compositions, [constraints] for
#'   constraints by name, [classo()] for the problem that is solved, and [conlasso-package].
#' @examples
#' set.seed(1)
#' fit <- conlasso(
#'   log(Ozone) ~ term_trend(Temp, shape = "increasing") + term_trend(Wind) + Solar.R + Day,
#'   airquality
#' )
#' summary(fit)
#' plot(fit)
#'
#' # Five of 100 columns matter, and their effects sum to zero.
#' x <- matrix(rnorm(60 * 100), 60)
#' y <- x[, 1:5] %*% c(2, -1, -1, 1, -1) + rnorm(60, sd = 0.5)
#' fit <- conlasso(x, y, constraints = con_sum(0))
#' fit
#' tidy(fit$fit, fit$rho_min)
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
    refit = FALSE,
    size = NULL,
    min_abs = 0,
    max_nodes = NULL
  ) {
    needs_convex <- !identical(method, "auto") || !missing(rho_end) || !missing(max_df)
    cv <- cross_validate(
      ...,
      .call = match.call(),
      .name = "conlasso",
      .family = with_intercept,
      .default = function(problem) {
        if (needs_convex || !suits_mcp(problem)) list(penalty = "lasso") else lasso_or_mcp
      }
    )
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

lasso_or_mcp <- list(penalty = c("lasso", "mcp"), concavity = 2)

# A concave penalty gained nothing on differences in the study: see docs/defaults.md.
suits_mcp <- function(problem) {
  tied <- if (!is.null(problem$D)) tied_columns(problem[c("D", "p")])
  sum(tied) < problem$p / 2 && problem$alpha > 0 && !is.null(problem$x) &&
    family_of(problem)$suits_mcp
}
