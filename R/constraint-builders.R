#' Constraints by name
#'
#' Pass any of these, or a list of them, as `constraints` to a fitter. They add to `A`, `C`, `lower`
#' and `upper`, and their rows come after those of the matrices in [multipliers()]. Names given to
#' the list's elements label the constraints in [summary()][summary.classo_solution] and in errors.
#'
#' * `con_sum()`: the coefficients add up to `value`, within each group if `by` is given. With
#'   `lower` or `upper` in place of `value`, each sum lies between those limits, as under the cap on
#'   a sector.
#' * `con_simplex()`: they are non-negative and add up to one.
#' * `con_bounds()`: each lies between `lower` and `upper`.
#' * `con_norm()`: `sum(abs(beta[on] - center))` is at most `limit`. For a portfolio this limits
#'   the gross exposure or, with the weights that you hold as `center`, the turnover. You may give
#'   several.
#' * `con_increasing()`, `con_decreasing()`: they never fall, or never rise, in the order of `on`.
#' * `con_convex()`, `con_concave()`: their slopes never fall, or never rise, in that order.
#'
#' # Formulas
#' A one-sided formula states one linear constraint with `==`, `<=` or `>=`, such as
#' `~ age + 2 * dose <= weight + 1`. It is parsed and never evaluated: every name is a coefficient,
#' and every number is written out (use [bquote()] to put a computed one in). Put backticks around
#' names that are not syntactic. Columns such as `log(dose)` or `age:dose` can be written as they
#' are. A sum can have thousands of terms, but operations can be nested at most 50 deep.
#'
#' # The shape of a term
#' When `on` is one term of the model's formula, a shape holds for that term's effect: its part of
#' the linear predictor, in each class if there are several.
#'
#' * For a factor, text or a logical variable, it holds across the levels in their order, whatever
#'   the contrasts. The one exception is under Factors, below.
#' * For [term_trend()] and [term_fused()], it is their `shape`.
#' * For a basis such as `bs(x)`, `ns(x)` or `poly(x, 3)`, it holds across the observed values of
#'   `x`, though not always between or beyond them. Of more than 5,000 distinct values, those at
#'   which the basis differs by less than 0.001 of its range may count as one.
#' * For a single column it fixes the sign of the coefficient, as a bound. The shape is in the
#'   variable, so `con_increasing(on = "I(1 / x)")` keeps the coefficient at or below zero for
#'   positive `x`. A column made from several variables is its own variable.
#'
#' Other terms that use the same variable, such as interactions, are not constrained. For a matrix
#' of measurements, for several terms, and for coefficients given by name or position, the shape
#' holds for the sequence of coefficients.
#'
#' # Factors
#' With treatment contrasts a factor's first level has no column, so `con_increasing(on = "dose")`
#' orders the other levels among themselves, and warns if the first ends up out of order. Add
#' `con_bounds(0, on = "dose")` to keep them above the first, or make the factor ordered. The first
#' level does take part if there are only two, or if `positions` has a value for every level.
#'
#' Sums and bounds always act on the columns of the design matrix.
#'
#' # Limits on norms
#' A norm is in the units of the coefficients, whatever `standardize` is. With several classes or
#' quantiles, it is limited in each of them. Where it binds, some
#' coefficients stay exactly at their `center`. In [multipliers()] and in conflicts, the norms come
#' last among the inequalities. Selective and debiased intervals, and a `projection`, cannot be used
#' with them.
#'
#' # Constraints that restrict nothing
#' A constraint that all coefficients meet gets a warning of class `conlasso_warning_model`: a
#' convex straight line, an order among one coefficient, bounds that are all infinite, or an `A`
#' or `C` that holds only zeros.
#'
#' # The intercept
#' The intercept is never constrained. To constrain one, fit it as a column: give
#' `cbind("(Intercept)" = 1, x)` or a [model.matrix()] as `x`, with `intercept = FALSE` and
#' `penalty_factor = c("(Intercept)" = 0)`.
#'
#' @param value The sum: one number, or one for each group of `by`, named or in the order of
#'   `levels(factor(by))`.
#' @param on Which coefficients: names, positions, a logical mask, or terms of the model's formula
#'   (as strings, in any spacing, or as a one-sided formula such as `~ . - age`). `NULL` is all of
#'   them.
#' @param by A group for each coefficient in `on`. If it has names, they are matched to those of the
#'   coefficients, and they are the default for `on`.
#' @param lower,upper For `con_bounds()`, one bound, or one for each coefficient in `on`, by
#'   position or by the name of a coefficient or a term. For `con_sum()`, one limit, or one for each
#'   group, given as `value` is. A group that is not named has no limit.
#' @param limit The most that the norm may be.
#' @param center One value, or one for each coefficient in `on`, by position or by name. A
#'   coefficient that is not named has the centre 0.
#' @param positions Increasing positions of the coefficients, or of a factor's levels, if they are
#'   not evenly spaced: numbers, dates (in days) or times (in seconds).
#' @param ... Must be empty.
#' @return An object of class `classo_constraint`, which a fitter turns into sparse rows.
#' @name constraints
#' @examples
#' fit <- classo(
#'   mpg ~ wt + qsec + drat + ordered(cyl), mtcars,
#'   rho = 1,
#'   constraints = list(
#'     con_decreasing(on = "ordered(cyl)"),
#'     con_bounds(0, on = c("qsec", "drat")),
#'     cap = ~ qsec + 2 * drat <= 0.5
#'   )
#' )
#' summary(fit)
#'
#' # Weights that add up to one, with limits on short sales, on trading and on a region.
#' returns <- 100 * diff(log(EuStockMarkets))
#' held <- c(DAX = 0.4, SMI = 0.1, CAC = 0.4, FTSE = 0.1)
#' region <- c(DAX = "euro", SMI = "other", CAC = "euro", FTSE = "other")
#' limits <- list(
#'   con_sum(1),
#'   gross = con_norm(1.2),
#'   turnover = con_norm(0.5, center = held),
#'   cap = con_sum(upper = c(other = 0.4), by = region)
#' )
#' summary(classo(classo_quadratic(cov(returns)), constraints = limits, rho = 0))
#'
#' # A spline that never falls across the observed speeds.
#' fit <- classo(
#'   dist ~ splines::bs(speed, df = 8), cars,
#'   rho = 0, constraints = con_increasing(on = ~ splines::bs(speed, df = 8))
#' )
#' plot(cars$speed, fitted(fit), type = "l")
#'
#' # A convex curve through noisy points.
#' curve <- classo(NULL, as.numeric(Nile), rho = 0, constraints = con_convex())
#' plot(curve)
NULL

new_constraint <- function(kind, on, ...) {
  is_formula <- inherits(on, "formula") && length(on) == 2
  if (is_formula) {
    # Only the fitter knows what a dot stands for.
    on <- if ("." %in% all.vars(on)) on[[2]] else formula_labels(on)
  } else if (is.factor(on)) {
    on <- as.character(on)
  } else if (!is.null(on) && !(is.character(on) || is.numeric(on) || is.logical(on))) {
    abort_expected(on, "on", "names, positions, a logical mask or terms")
  }
  if (!is_formula) {
    refuse_entries(on, is.na(on), "on", "have no missing values")
  }
  structure(list(kind = kind, on = on, ...), class = "classo_constraint")
}

describe_on <- function(on) {
  if (is.language(on)) {
    paste("~", shorten(on, 60))
  } else if (is.null(on)) {
    "all coefficients"
  } else {
    toString(as_valid_text(utils::head(on, 60)), width = 60)
  }
}

formula_labels <- function(formula) {
  terms <- as_input_error(stats::terms(formula, keep.order = TRUE), "`on` cannot be read.")
  attr(terms, "term.labels")
}

#' @rdname constraints
#' @export
con_sum <- function(value = 0, on = NULL, by = NULL, ..., lower = NULL, upper = NULL) {
  check_dots(...)
  if (is.null(lower) && is.null(upper)) {
    return(new_constraint("sum", on, value = check_numbers(value, "value"), by = check_groups(by)))
  }
  refuse_arguments(
    c(value = !missing(value)),
    "together with `lower` or `upper`",
    "For a fixed sum and for limits on other sums, give two constraints in a list."
  )
  new_constraint(
    "sum",
    on,
    lower = check_numbers(lower %||% -Inf, "lower", allow = -Inf),
    upper = check_numbers(upper %||% Inf, "upper", allow = Inf),
    by = check_groups(by)
  )
}

#' @rdname constraints
#' @export
con_simplex <- function(on = NULL, by = NULL, ...) {
  check_dots(...)
  new_constraint("simplex", on, value = 1, by = check_groups(by))
}

#' @rdname constraints
#' @export
con_bounds <- function(lower = -Inf, upper = Inf, on = NULL, ...) {
  check_dots(...)
  new_constraint(
    "bounds",
    on,
    lower = check_numbers(lower, "lower", allow = -Inf),
    upper = check_numbers(upper, "upper", allow = Inf)
  )
}

#' @rdname constraints
#' @export
con_norm <- function(limit, on = NULL, center = 0, ...) {
  check_dots(...)
  check_required(limit)
  limit <- check_number(limit, "limit", 0, infinite = TRUE)
  new_constraint("norm", on, limit = limit, center = check_numbers(center, "center"))
}

#' @rdname constraints
#' @export
con_increasing <- function(on = NULL, ...) {
  check_dots(...)
  shape_constraint("increasing", on)
}

#' @rdname constraints
#' @export
con_decreasing <- function(on = NULL, ...) {
  check_dots(...)
  shape_constraint("decreasing", on)
}

#' @rdname constraints
#' @export
con_convex <- function(on = NULL, positions = NULL, ...) {
  check_dots(...)
  shape_constraint("convex", on, positions)
}

#' @rdname constraints
#' @export
con_concave <- function(on = NULL, positions = NULL, ...) {
  check_dots(...)
  shape_constraint("concave", on, positions)
}

#' @export
c.classo_constraint <- function(...) {
  list(...)
}

#' @export
print.classo_constraint <- function(x, ...) {
  check_print_dots(...)
  target <- describe_on(x$on)
  cat("<con_", x$kind, "> on ", target, if (!is.null(x$by)) ", by group", "\n", sep = "")
  invisible(x)
}

# The differences of that `order`, times the `sign`, are at most zero.
shape_constraint <- function(shape, on = NULL, positions = NULL) {
  order <- as.double(shape %in% c("convex", "concave"))
  sign <- if (shape %in% c("increasing", "convex")) -1 else 1
  new_constraint(shape, on, order = order, sign = sign, positions = positions)
}
