# Places on an axis: numbers, dates, times and durations, and when two of them are the same.

# zoo's months and quarters are years with a fraction, in so many steps.
steps_in_year <- c(yearmon = 12, yearqtr = 4)

time_classes <- c("Date", "POSIXct", "difftime", names(steps_in_year), "times")

is_quantity <- function(value) {
  NCOL(value) == 1 && (is.numeric(value) || inherits(value, time_classes))
}

read_positions <- function(value, arg) {
  if (inherits(value, "POSIXlt")) {
    value <- as.POSIXct(value)
  }
  if (!is_quantity(value) || is.list(value)) {
    hint <- misread(value, arg, "numbers")$hint %||%
      if (is_discrete(value)) "For levels, use {.fn term_fused}."
    hint <- sub("to days with `as.numeric[(](.*)[)]`", "with `\\1`", hint)
    abort_expected(value, arg, "a vector of numbers, dates or times", if (length(hint)) hint)
  }
  numbers <- as.double(value)
  refuse_entries(numbers, is.infinite(numbers), arg, "be finite")
  as_kind_of(numbers, value)
}

# Months and quarters as the years that a `ts` counts in.
as_years <- function(positions) {
  if (inherits(positions, names(steps_in_year))) as.double(positions) else positions
}

# Numbers as dates, times or durations, if `like` is.
as_kind_of <- function(numbers, like) {
  if (!is.numeric(like)) {
    kept <- intersect(c("tzone", "units"), names(attributes(like)))
    attributes(numbers) <- attributes(like)[kept]
    # data.table's dates must be stored as integers, which these are not.
    class(numbers) <- setdiff(class(like), c("AsIs", "IDate"))
  }
  numbers
}

# Numbers on the scale of `like`.
as_positions <- function(value, like) {
  if (inherits(like, "difftime")) {
    return(as.double(structure(unclass(value), class = "difftime"), units = units(like)))
  }
  as.double(value)
}

# Numbers moved to the nearest day, month or quarter, if `like` counts in those.
round_to_calendar <- function(numbers, like) {
  steps <- c(Date = 1, steps_in_year)[class(like)]
  steps <- unname(steps[!is.na(steps)])
  if (length(steps) == 0) numbers else round(numbers * steps[1]) / steps[1]
}

# Two values are one position if rounding explains their difference, which it can in two ways.
# They may differ in their last bits, as 0.1 + 0.2 and 0.3 do. Or a subtraction may have left them
# with the rounding of larger values, as in 2020.3 - 2020.1; then they still share many digits.
# Either way they are far closer to each other than to any other value.
last_bits <- 2 * .Machine$double.eps
last_bits_isolation <- 1e-3
inherited_rounding <- 64 * .Machine$double.eps
shared_digits <- 1e-9

# What is left of a difference that should be zero, such as 0.1 + 0.2 - 0.3, has few bits.
is_residue <- function(values) {
  values == 0 | (values / 2^floor(log2(abs(values))) * 2^8) %% 1 == 0
}

# `spacing` is the distance from each pair to other values, and `largest` the size of all.
is_same_position <- function(first, second, spacing, largest) {
  gap <- abs(second - first)
  size <- pmax(abs(first), abs(second))
  digits_of <- replace(size, is_residue(first) & is_residue(second), Inf)
  allowance <- pmax(
    pmin(last_bits * size, last_bits_isolation * spacing),
    pmin(inherited_rounding * largest, shared_digits * pmin(spacing, digits_of))
  )
  gap <= allowance & gap < 1
}

# The sorted values, with the first of each run that is one position. A run is judged from end to
# end, so small steps never add up to a large one.
distinct_positions <- function(values) {
  values <- sort(unique(values))
  largest <- max(abs(values), 0)
  gaps <- diff(c(-Inf, values, Inf))
  near <- which(gaps <= inherited_rounding * largest)
  near <- near[is_same_position(values[near - 1], values[near], Inf, largest)]
  if (length(near) == 0) {
    return(values)
  }
  first <- setdiff(near - 1L, near)
  last <- setdiff(near, near - 1L)
  spacing <- pmin(gaps[first], gaps[last + 1])
  is_one <- is_same_position(values[first], values[last], spacing, largest)
  values[!seq_along(values) %in% sequence((last - first)[is_one], from = first[is_one] + 1L)]
}

# Each value, or the knot that is the same position.
snap_to_knots <- function(values, knots) {
  largest <- max(abs(knots))
  below <- pmax(findInterval(values, knots), 1L)
  above <- pmin(below + 1L, length(knots))
  nearest <- ifelse(values - knots[below] <= knots[above] - values, below, above)
  distance <- abs(values - knots[nearest])
  near <- which(distance > 0 & distance <= inherited_rounding * largest)
  gaps <- diff(c(-Inf, knots, Inf))
  knot <- nearest[near]
  is_same <- is_same_position(values[near], knots[knot], pmin(gaps[knot], gaps[knot + 1]), largest)
  replace(values, near[is_same], knots[knot[is_same]])
}

# With as many digits as tell them apart.
format_positions <- function(at) {
  ways <- if (is.numeric(at)) {
    lapply(c(7, 15, 17), function(digits) function() sprintf("%.*g", digits, at))
  } else {
    # format() cuts off a fraction of a second, so half of the last digit is added.
    clock <- function(digits) {
      function() format(at + 10^-digits / 2, sprintf("%%F %%H:%%M:%%OS%d", digits), usetz = TRUE)
    }
    c(function() trimws(format(at)), if (inherits(at, "POSIXct")) lapply(c(0, 3, 6), clock))
  }
  for (way in ways) {
    text <- way()
    if (!anyDuplicated(text)) {
      break
    }
  }
  make.unique(text, " #")
}

variable_kind <- function(value) {
  if (is_categorical(value)) {
    "a factor or text"
  } else if (is.numeric(value) || is.logical(value)) {
    "numeric"
  } else if (inherits(value, "POSIXt")) {
    "of class POSIXct"
  } else {
    paste("of class", c(intersect(class(value), "Date"), setdiff(class(value), "AsIs"), "list")[1])
  }
}

check_kind <- function(value, like, name) {
  if (variable_kind(value) != variable_kind(like)) {
    abort_input(c(
      "{.code {name}} was {variable_kind(like)} in the fit, but is {variable_kind(value)} in the new
       data.",
      i = (if (is_categorical(value) && is.numeric(like)) misread(value, name, "numbers")$hint) %||%
        "Convert it as the fitted data were."
    ))
  }
}

# A row for each value, with Lagrange's weights on the knots of its polynomial piece.
piece_weights <- function(knots, order, value) {
  value <- snap_to_knots(value, knots)
  below <- findInterval(value, knots)
  degree <- min(order, length(knots) - 1L)
  first <- pmin(pmax(below + (degree > 0) - degree, 1L), length(knots) - degree)
  weights <- lapply(0:degree, function(own) {
    ratio <- function(other) {
      (value - knots[first + other]) / (knots[first + own] - knots[first + other])
    }
    Reduce(`*`, lapply(setdiff(0:degree, own), ratio), rep(1, length(value)))
  })
  Matrix::drop0(Matrix::sparseMatrix(
    rep(seq_along(value), degree + 1),
    first + rep(0:degree, each = length(value)),
    x = unlist(weights),
    dims = c(length(value), length(knots))
  ))
}
