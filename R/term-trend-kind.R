# What a trend answers as a kind of term: see terms.R.

# Steps need more knots than lines do to follow a curve, or to place a jump.
steps_per_knot <- 5

# The outermost pieces are extrapolated, so a line between knots needs so many rows, unless that
# leaves too few knots.
rows_per_knot <- 4
fewest_knots <- 5

# The number of quantiles that the fitter's `max_knots` allows on so many `rows`, or NULL for any.
default_knots <- function(term, rows) {
  most <- term$max_knots %||% Inf
  if (is.finite(most)) {
    allowed <- max(rows %/% rows_per_knot, fewest_knots)
    if (term$order == 0) steps_per_knot * most else min(most, allowed)
  }
}

settle_trend <- function(term, value) {
  term$knots <- term$knots %||% default_knots(term, length(value))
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

# Hinges at some of the knots, each of which changes one row of the penalty, and the polynomials
# that change none.
trend_moves <- function(term) {
  knots <- term$positions
  knots <- (knots - knots[1]) / max(diff(range(knots)), .Machine$double.xmin)
  count <- max(length(knots) - term$order - 1L, 0L)
  rows <- if (count > 0) some_moves(count) else integer()
  moves <- outer(seq_along(knots), rows + term$order, `>`) + 0
  for (step in seq_len(term$order)) {
    moves <- moves * outer(knots, knots[rows + step], `-`)
  }
  list(moves = moves, free = outer(knots, 0:term$order, `^`))
}

trend_noise <- function(term, x, weights, rows) {
  found <- lapply(trend_moves(term), from_anchor, term)
  noise_of_moves(x, weights, rows, found$moves, found$free[, -1, drop = FALSE])
}

trend_form <- function(term, values) {
  count <- nrow(describe_trend(term, values))
  if (count > 0) {
    count_changes(term, count)
  } else if (diff(range(values)) <= product_rounding * max(abs(values))) {
    "dropped"
  } else if (term$order == 1) {
    "straight line"
  } else {
    paste("polynomial of degree", term$order)
  }
}

count_changes <- function(term, count) {
  count_of(count, if (term$order == 0) "step" else "knot")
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
  noise = trend_noise,
  describe = describe_trend,
  form = trend_form,
  title = "Knots"
)
