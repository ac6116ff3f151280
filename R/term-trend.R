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
#' @param knots `NULL` puts a knot at each distinct value of the rows that are fitted. Otherwise two
#'   or more positions of the same kind as `v`, or a number of evenly spaced quantiles, from the
#'   minimum to the maximum. For `order = 0` that number is of steps, so the maximum is left out.
#'   Quantiles are those of all the rows, in cross-validation too.
#'   Use `knots` when `v` has many thousands of values.
#' @param penalty_factor The weight of this term's penalty. With 0 and a `shape`, the fit is plain
#'   shape-constrained regression.
#' @param ... Must be empty.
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
term_trend <- function(v, order = 1, shape = NULL, knots = NULL, penalty_factor = 1, ...) {
  check_dots(...)
  check_required(v)
  input <- term_input(v, substitute(v))
  name <- shorten(substitute(v), 60)
  v <- read_positions(v, name)
  if (is.character(order)) {
    abort_expected(order, "order", "a whole number", "Give a shape by name, as {.arg shape}.")
  }
  new_term(
    "trend",
    v,
    input,
    penalty_factor,
    order = check_count(order, "order", min = 0),
    shape = check_shape(shape),
    knots = read_knots(knots, v, name)
  )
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

settle_trend <- function(term, value) {
  observed <- distinct_positions(as.double(value))
  term$follows_data <- length(term$knots) < 2 && (term$knots %||% Inf) >= length(observed)
  positions <- if (term$follows_data) {
    observed
  } else if (length(term$knots) == 1) {
    quantile_knots(value, term$knots, term$order)
  } else {
    term$knots
  }
  if (min(length(observed), length(positions)) < 2) {
    abort_input(c(
      "{.code {term$name}} has a single {if (length(observed) < 2) 'value' else 'knot'}, so it has
       no trend.",
      i = if (length(observed) < 2) "Drop it from the formula." else "Give more {.arg knots}."
    ))
  }
  warn_distant_knots(term, range(observed))
  term$positions <- positions
  term$at <- as_kind_of(positions, value)
  term$names <- sprintf("%s[%s]", term$name, format_positions(term$at))
  term$bends <- !term$follows_data && term$order > 1
  term
}

# Such knots are usually the numbers of rows, or in other units.
warn_distant_knots <- function(term, span) {
  if (length(term$knots) > 1 && (min(term$knots) > span[2] || max(term$knots) < span[1])) {
    warn_conlasso("model", c(
      "All the {.arg knots} lie to one side of the values of {.code {term$name}}.",
      i = "Give positions in the units of {.code {term$name}}, or a number of quantiles."
    ))
  }
}

quantile_knots <- function(value, count, order) {
  shares <- (seq_len(count) - 1) / (count - (order > 0))
  knots <- stats::quantile(as.double(value), shares, na.rm = TRUE, names = FALSE)
  distinct_positions(round_to_calendar(knots, value))
}

trend_basis <- function(term, value) {
  check_kind(value, term$at, term$name)
  piece_weights(term$positions, term$order, as_positions(value, term$at))
}

# The knots at which the pieces that these rows of the penalty compare meet.
trend_joins <- function(term, rows) {
  rows + max(term$order, 1L)
}

trend_differences <- function(term) {
  rows <- difference_matrix(length(term$at), term$order, term$positions)
  rownames(rows) <- sprintf("change at %s", term$names[trend_joins(term, seq_len(nrow(rows)))])
  rows
}

describe_trend <- function(term, values) {
  changes <- clear_product(trend_differences(term), values)
  joins <- trend_joins(term, which(changes != 0))
  data.frame(knot = term$at[joins], effect = values[joins], change = changes[changes != 0])
}

# Quantiles move with every row, and the shape of a curve gains a place with every new value.
unsettles_trend <- function(term, fitted, value) {
  has_quantiles <- !term$follows_data && length(term$knots) == 1
  has_places <- term$follows_data || (term$bends && length(term$shape) > 0)
  has_quantiles | (has_places & !as_positions(value, term$at) %in% as.double(fitted))
}

trend_kind <- list(
  read = read_positions,
  settle = settle_trend,
  is_unsettled = unsettles_trend,
  basis = trend_basis,
  differences = trend_differences,
  describe = describe_trend,
  title = "Knots"
)
