#' Families: the losses that can be fitted
#'
#' Every fitter takes `family`, under any constraints and penalty. The loss is summed over the rows,
#' with their weights.
#'
#' @section By name:
#' * `"gaussian"`, `"huber"`: `y` is numeric. The loss is half the squared residual, or Huber's.
#' * `"binomial"`: `y` is 0 and 1, proportions, logical, or a factor or text with two levels, the
#'   second being a success. Two columns are counts of successes and failures, as in [glm()].
#' * `"poisson"`: `y` is counts, and `offset` the log of the exposure.
#' * `"squared_hinge"`: `y` is two classes, as for `"binomial"` or as -1 and 1. With `s` the class
#'   as -1 or 1, the loss is `pmax(0, 1 - s * eta)^2 / 2`. Its `"response"` is `(eta + 1) / 2`
#'   within 0 and 1, which estimates the probability of the second class.
#' * `"quantile"`, `"multinomial"` and `"cox"`: see below.
#'
#' @section Family objects:
#' Any [family] object will do, such as `Gamma("log")`, `binomial("probit")`, `quasipoisson()` or
#' `MASS::negative.binomial(2)`. The loss is half its deviance, with no dispersion in it, and the
#' result's `$family` is `"glm"`. With their default links, `gaussian()`, `binomial()` and
#' `poisson()` are the families of those names, unless you have edited them.
#'
#' * The family's own `aic`, `validmu`, `valideta` and `initialize` are used as [glm()] uses them.
#'   If its `dispersion` is a number, [classo_select()] takes that as known. If it is `NA`, the
#'   dispersion is estimated.
#' * The predictor of every row with weight is kept valid. If the best fit lies at the edge of what
#'   is valid, as a log-binomial fit with a probability of 1 does, [classo()] finds it but
#'   cannot certify it, and a warning says so. A path ends where it meets the edge. New rows can
#'   fall outside, and get a warning too.
#' * Under `quasi(variance = "mu^2")`, a response of zero has no true deviance. The fit solves the
#'   same equations as `glm()`, and `deviance()` reports the value that `glm()` does. For such rows
#'   that value is not twice the loss.
#' * Some links make the loss non-convex: the identity for `Gamma()`, the log for `gaussian()` and
#'   `inverse.gaussian()`, and `"cauchit"`. A `conlasso_warning_model` reports such a link. A
#'   certified answer may then be only a local optimum. [classo_path()] refuses such a link unless
#'   the loss is all but convex near the fits.
#' * [logLik()][logLik.classo_solution] and [classo_select()] allow for the dispersion. A negative
#'   binomial's `theta` is taken as given.
#'
#' @section Quantiles:
#' `family = "quantile"` fits the value below which a given share of the responses lie. That share
#' is the *level* `q`, which you give as `quantiles`. The default, 0.5, is the median. For the
#' residuals `r`, the loss is `sum(weights * r * (q - (r < 0)))`. There is an intercept by default.
#'
#' * The fit passes exactly through some rows, and `df` counts them. A row that is fitted only
#'   because it ties with those is not counted, so ties do not inflate `df`.
#' * The solution is often not unique, as with rounded responses, factors, or the median of an even
#'   number of values. One solution is then returned. Another program, or a path and a fit, may
#'   return another with the same objective.
#' * Without a `ridge`, the solution stays the same between the kinks of a path, and jumps at them.
#'   [classo_path()] stores each jump as two values of `rho` that differ only by rounding, one for
#'   each side. There is no path with `alpha < 1`.
#' * [classo_cv()] measures the mean of this loss, summed over the levels. [logLik()] is that of the
#'   asymmetric Laplace law with the best scale, as in the package quantreg, and the scale does not
#'   count as a parameter. So in [classo_select()], `"bic"` is the usual Schwarz criterion for
#'   quantiles, `"gcv"` is the mean loss over `1 - df / n`, and `sigma2` is that scale.
#' * This loss is in the units of `y`, and so is the threshold of MCP and SCAD. Those penalties suit
#'   a response whose noise has a size of about 1, and [conlasso()] uses the lasso unless you name
#'   one.
#'
#' With several `quantiles`, each level has its own intercept and coefficients, under the same
#' constraints and the same `rho`. The loss is their sum. `coef()`, `fitted()`, `residuals()` and
#' `predict()` have a column for each level, in increasing order, and `plot()` draws them as a fan.
#'
#' The fitted quantiles do not cross at any row with weight, but for rounding. So neither do they at
#' any weighted average of those rows of the design. For straight lines, that covers the whole
#' region between the observed values. So it does for one [term_trend()] of order 0 or 1 whose knots
#' are observed values, which they need not be under `max_knots`. Curved terms can cross between the
#' rows, and any fit can cross beyond them, or at a combination of values that lies outside that
#' region. `predict()` does not sort its columns. With `crossing = TRUE`, each level is fitted as if
#' it were alone.
#'
#' @section Multinomial:
#' `y` is classes, or a matrix of counts. By default each class has its own coefficients, and the
#' constraints hold within each. Adding one vector to the coefficients of all classes changes no
#' probability, and such a shift can meet any one-sided constraint. So `lower = 0` does not make an
#' effect positive: it only changes the penalty, and at `rho = 0` it changes nothing. A
#' `conlasso_warning_model` says when a constraint is idle in this way.
#'
#' The remedy is `reference`, the label of a class whose coefficients are zero. The penalty and the
#' constraints then act on the log odds of each other class against it. `coef()`, `predict()` and
#' `multipliers()` keep a column for the reference, while `tidy()`, `summary()` and the plots leave
#' it out. An `offset` has a column for every class in either form.
#'
#' @section Cox:
#' `y` is `Surv(time, event)`, or `Surv(start, stop, event)` for late entry and for covariates that
#' change with time. Each stratum has its own baseline hazard: write `strata()` in the formula, or
#' give a response from `glmnet::stratifySurv()`. A dot in the formula leaves out a column that is a
#' stratum. `ties` is `"breslow"` or `"efron"`; [survival::coxph()] has the second as its default.
#' As there, times that differ only by rounding are tied.
#'
#' Predictions are not centred: a risk is relative to a row of zeros in the same stratum.
#' [survfit()][survfit.classo_solution] gives survival curves.
#'
#' @name families
#' @examples
#' # Positive, skewed responses, with effects that cannot be negative.
#' path <- classo_path(Volume ~ log(Girth) + log(Height), trees, family = Gamma("log"), lower = 0)
#' coef(path, rho = c(0.5, 0))
#'
#' # Three quantiles of the stopping distance, which rise with the speed and do not cross.
#' fan <- classo(
#'   dist ~ term_trend(speed, shape = "increasing"), cars,
#'   family = "quantile", quantiles = c(0.1, 0.5, 0.9), rho = 3
#' )
#' predict(fan, data.frame(speed = c(10, 20)))
#' plot(fan)
#'
#' # Log odds against three gears that cannot rise with weight.
#' fit <- classo(
#'   factor(gear) ~ wt + qsec, mtcars,
#'   family = "multinomial", reference = 3, constraints = ~ wt <= 0, rho = 1
#' )
#' coef(fit)
NULL

# Each makes its family from `settings`: the fitter's arguments, or a problem.
named_families <- function() {
  list(
    gaussian = gaussian_family,
    binomial = binomial_family,
    poisson = poisson_family,
    multinomial = multinomial_family,
    cox = cox_family,
    huber = huber_family,
    squared_hinge = squared_hinge_family,
    quantile = quantile_family
  )
}

family_of <- function(settings) {
  family <- (named_families()[[settings$family]] %||% glm_family)(settings)
  family$name <- settings$family
  family
}

# The family that the fitter's arguments ask for.
read_family <- function(args) {
  family <- args$family
  if (rlang::is_string(family, stats_families)) {
    family <- getExportedValue("stats", family)
  }
  if (is.function(family)) {
    family <- as_input_error(family(), "`family` is a function that does not give a family.")
  }
  names <- names(named_families())
  if (inherits(family, "family")) {
    args <- set_fields(args, read_family_object(family))
  } else if (!rlang::is_string(family, names)) {
    choices <- toString(dQuote(names, FALSE))
    abort_expected(family, "family", paste("a family object such as Gamma(), or one of", choices))
  }
  family <- family_of(args)
  misplaced <- !vapply(args[setdiff(family_arguments, family$arguments)], is.null, NA)
  if (any(misplaced)) {
    owns <- function(name) names(which(misplaced))[1] %in% family_of(list(family = name))$arguments
    remedy <- sprintf('Use {.code family = "%s"}.', Find(owns, names))
    refuse_arguments(misplaced, "with this family", remedy)
  }
  family
}

family_arguments <- c("huber_delta", "ties", "reference", "quantiles", "crossing")
