#' A piecewise polynomial effect of a number or a date
#'
#' In a formula, this fits a function of `v` with one value at each knot, penalised as by
#' [penalty_trend()] at those positions. The penalty decides at which knots the function really
#' changes. See [formula-terms] for its coefficients, and for how it combines with other arguments.
#'
#' The penalty is in the units of `v`, with dates in days, times in seconds, and months and quarters
#' in years. For `order = 1` it is the sum of the changes of slope. A polynomial of degree `order`
#' is not penalised.
#'
#' # Between and beyond the knots
#' With `order = 0` the effect keeps the value of the last knot at or below `v`, or else of the
#' first. Otherwise it is the polynomial through `order + 1` neighbouring knots, up to the first
#' above `v`, and the outermost pieces continue beyond the ends.
#'
#' A shape holds across the knots. For `order = 1` it therefore holds everywhere, as does a
#' direction for `order = 0`. For higher orders it holds across the observed values too, but not
#' always between or beyond them.
#'
#' @param v Numbers, dates (`Date`), times (`POSIXct`), durations (`difftime`), or zoo's months and
#'   quarters, in any order and with any ties. Values that differ only by rounding, as `0.1 + 0.2`
#'   and `0.3` do, are a tie.
#' @param order The degree of the pieces: 0 for steps, 1 for a broken line, and so on.
#' @param shape `"increasing"` or `"decreasing"`, `"convex"` or `"concave"`, or one of each pair. It
#'   holds for the whole effect, including its first value.
#' @param knots `NULL` puts a knot at each distinct value of the rows that are fitted, up to the
#'   fitter's `max_knots`. Otherwise two or more positions of the same kind as `v`, or a number of
#'   evenly spaced quantiles, from the minimum to the maximum. For `order = 0` that number is of
#'   steps, so the maximum is left out. Quantiles are those of all the rows, in cross-validation
#'   too. With many thousands of values, `knots` makes a fit much faster.
#' @param penalty_factor The weight of this term's penalty. With 0 and a `shape`, the fit is plain
#'   shape-constrained regression.
#' @param ... Must be empty.
#' @param by A factor, text or logical values, for one curve for each level. Each curve has its own
#'   height, so the factor need not be a term too. Each has the `shape`, and the knots that its rows
#'   would get alone. A level without rows is predicted by the mean of the other curves.
#' @return `v`, marked for a fitter's formula. The coefficients are named as in `year[1990]`.
#' @family terms
#' @export
#' @examples
#' path <- classo_path(anomaly ~ term_trend(year), temperature, max_df = 6)
#' summary(path)$terms
#' predict(path, data.frame(year = c(1900.5, 2030)), rho = min(path$rho))
#'
#' # Isotonic regression, with tied speeds.
#' fit <- classo(dist ~ term_trend(speed, 0, "increasing", penalty_factor = 0), cars, rho = 0)
#' plot(fit, what = "terms")
#'
#' # A curve for each origin of the plants.
#' set.seed(1)
#' plot(conlasso(uptake ~ term_trend(conc, by = Type) + Treatment, CO2))
term_trend <- function(
  v,
  order = 1,
  shape = NULL,
  knots = NULL,
  penalty_factor = 1,
  ...,
  by = NULL
) {
  check_dots(...)
  check_required(v)
  input <- term_input(v, substitute(v))
  name <- shorten(substitute(v), 60)
  v <- read_positions(v, name)
  if (is.character(order)) {
    abort_expected(order, "order", "a whole number", "Give a shape by name, as {.arg shape}.")
  }
  trend <- new_term(
    "trend",
    v,
    input,
    penalty_factor,
    order = check_count(order, "order", min = 0),
    shape = check_shape(shape),
    knots = read_knots(knots, v, name)
  )
  if (is.null(by)) trend else trend_by(trend, by, substitute(by), name)
}

read_knots <- function(knots, v, name) {
  if (is.null(knots) || (is.numeric(knots) && length(knots) == 1)) {
    return(if (!is.null(knots)) check_count(knots, "knots", min = 2))
  }
  knots <- read_positions(knots, "knots")
  refuse_entries(knots, is.na(knots), "knots", "have no missing values")
  if (variable_kind(knots) != variable_kind(v)) {
    abort_input(
      "{.arg knots} must be {variable_kind(v)} like {.code {name}}, or a number of quantiles."
    )
  }
  positions <- distinct_positions(as_positions(knots, v))
  if (length(positions) < 2) {
    abort_input("{.arg knots} must have at least two positions, or be a number of quantiles.")
  }
  positions
}
