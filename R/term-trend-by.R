# A trend with one curve for each level of a factor: `term_trend(v, by = f)`.
#
# A model frame has one column for a term, so the two variables travel as one vector of *pairs*.
# Each is a complex number, whose real part is the position and whose imaginary part is the number
# of the level. The term's `at` is such a vector too, with the knots of one curve after another.

new_pairs <- function(positions, codes, like, levels) {
  values <- complex(real = positions, imaginary = codes)
  values[is.na(positions) | is.na(codes)] <- NA
  structure(values, like = like[0], labels = levels, class = "classo_pairs")
}

#' @export
`[.classo_pairs` <- function(x, ...) {
  structure(unclass(x)[...], like = attr(x, "like"), labels = attr(x, "labels"), class = class(x))
}

#' @export
format.classo_pairs <- function(x, ...) {
  paste0(pair_levels(x), ": ", format(pair_positions(x), ...))
}

pair_positions <- function(pairs) {
  as_kind_of(Re(as.vector(pairs)), attr(pairs, "like"))
}

pair_levels <- function(pairs) {
  attr(pairs, "labels")[Im(as.vector(pairs))]
}

append_pair <- function(pairs, new) {
  like <- attr(pairs, "like")
  positions <- c(Re(as.vector(pairs)), as_positions(pair_positions(new), like))
  codes <- c(Im(as.vector(pairs)), match_labels(pair_levels(new), attr(pairs, "labels")))
  new_pairs(positions, codes, like, attr(pairs, "labels"))
}

# From a data frame of the two variables.
read_pairs <- function(value, name) {
  v <- read_positions(value$v, name)
  by <- as_levels(read_levels(value$by, "by"))
  new_pairs(as.double(v), as.integer(by), v, levels(by))
}

# The term that `trend` would be with a curve for each level of `by`.
trend_by <- function(trend, by, written, name) {
  term <- attr(trend, "term")
  by <- read_levels(by, shorten(written, 60))
  if (!is_discrete(by)) {
    abort_expected(by, "by", "a factor, text or logical values", "Use {.fn factor} for codes.")
  }
  check_length(by, "by", length(trend), paste0("value of `", name, "`"))
  columns <- call("list", v = term$input, by = term_input(by, written))
  term[c("kind", "input")] <- list("trend_by", as.call(list(quote(base::list2DF), columns)))
  term$by <- shorten(written, 60)
  attach_term(read_pairs(list(v = detach_term(trend), by = by), name), term)
}

# Each level that the rows have gets the knots that its rows would get alone. With one distinct
# value its curve is a constant.
settle_trend_by <- function(term, value) {
  codes <- Im(as.vector(value))
  positions <- pair_positions(value)
  settle_trend(term, positions)
  observed <- sort(unique(codes))
  curves <- lapply(observed, function(code) {
    own <- positions[which(codes == code)]
    if (length(distinct_positions(as.double(own))) < 2) {
      return(list(positions = as.double(own[1]), follows_data = TRUE))
    }
    suppressWarnings(settle_trend(term, own))
  })
  knots <- lapply(curves, `[[`, "positions")
  term$positions <- unlist(knots)
  owners <- rep(observed, lengths(knots))
  term$at <- new_pairs(term$positions, owners, positions, attr(value, "labels"))
  term$follows_data <- any(vapply(curves, `[[`, NA, "follows_data"))
  term$bends <- !all(vapply(curves, `[[`, NA, "follows_data")) && term$order > 1
  term$names <- character(length(term$at))
  for (curve in trend_curves(term)) {
    term$names[curve$places] <- sprintf("%s[%s]", curve$name, format_positions(curve$at))
  }
  term
}

# Each curve as a trend of its own, with its `level` and its `places` among the term's knots.
trend_curves <- function(term) {
  levels <- pair_levels(term$at)
  lapply(unique(levels), function(level) {
    places <- which(levels == level)
    fields <- list(
      kind = "trend",
      name = paste0(term$name, ":", term$by, level),
      level = level,
      places = places,
      at = pair_positions(term$at[places]),
      positions = term$positions[places],
      names = term$names[places]
    )
    replace(term, names(fields), fields)
  })
}

# A level that no fitted row has gets the mean of the other levels' curves.
trend_by_basis <- function(term, value) {
  labels <- as_known_levels(pair_levels(value), attr(term$at, "labels"), term$by)
  curves <- trend_curves(term)
  positions <- pair_positions(value)
  is_unseen <- !labels %in% pair_levels(term$at)
  entries <- lapply(curves, function(curve) {
    rows <- which(labels == curve$level | is_unseen)
    basis <- trend_basis(curve, positions[rows])
    rows <- rows[basis@i + 1L]
    share <- ifelse(is_unseen[rows], 1 / length(curves), 1)
    cbind(rows, curve$places[entry_columns(basis)], share * basis@x)
  })
  entries <- do.call(rbind, entries)
  size <- c(length(value), length(term$at))
  Matrix::sparseMatrix(entries[, 1], entries[, 2], x = entries[, 3], dims = size)
}

trend_by_differences <- function(term) {
  parts <- lapply(trend_curves(term), trend_differences)
  rows <- as_sparse(Matrix::bdiag(parts))
  rownames(rows) <- unlist(lapply(parts, rownames))
  rows
}

trend_by_noise <- function(term, x, weights, rows) {
  parts <- lapply(trend_curves(term), trend_moves)
  gather <- function(field) from_anchor(Matrix::bdiag(lapply(parts, `[[`, field)), term)
  noise_of_moves(x, weights, rows, gather("moves"), as.matrix(gather("free")))
}

describe_trend_by <- function(term, values) {
  tables <- lapply(trend_curves(term), function(curve) {
    table <- describe_trend(curve, values[curve$places])
    cbind(level = rep(curve$level, nrow(table)), table)
  })
  do.call(rbind, tables)
}

trend_by_form <- function(term, values) {
  if (all(values == 0)) {
    return("dropped")
  }
  size <- length(unique(pair_levels(term$at)))
  paste(count_of(size, "curve"), "with", count_changes(term, nrow(describe_trend_by(term, values))))
}

trend_by_kind <- list(
  read = read_pairs,
  settle = settle_trend_by,
  is_unsettled = function(term, fitted, value) {
    length(term$knots) < 2 | term$bends | !pair_levels(value) %in% pair_levels(term$at)
  },
  basis = trend_by_basis,
  differences = trend_by_differences,
  noise = trend_by_noise,
  curves = trend_curves,
  observed = function(curve, value) pair_positions(value[pair_levels(value) == curve$level]),
  describe = describe_trend_by,
  form = trend_by_form,
  title = "Knots"
)
