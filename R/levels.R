# The labels of categories: when two are the same, and what stands for one that no row has.

# The position of each value among `levels`, or NA.
match_labels <- function(values, levels) {
  distinct <- unique(values)
  labels <- as_labels(distinct)
  index <- match(labels, levels)
  if (anyNA(index)) {
    index[is.na(index)] <- match(spell_out_numbers(labels[is.na(index)]), spell_out_numbers(levels))
  }
  index[match(values, distinct)]
}

# as.character() keeps 15 digits, and so gives long codes the same label.
as_labels <- function(values) {
  labels <- as.character(values)
  if (is.double(values) && !is.object(values)) {
    long <- which(abs(values) >= 1e15 & is.finite(values))
    labels[long] <- sprintf("%.0f", values[long])
  }
  labels
}

# As as.factor(), with those labels.
as_levels <- function(values) {
  if (!is.double(values)) {
    return(as.factor(values))
  }
  factor(as_labels(values), unique(as_labels(sort(unique(values)))))
}

as_known_levels <- function(value, levels, name) {
  index <- match_labels(value, levels)
  unseen <- unique(as_labels(value[is.na(index) & !is.na(value)]))
  if (length(unseen) > 0) {
    abort_input(c(
      "{.code {name}} has {cli::qty(unseen)}{?a new level/new levels}: {.val {unseen}}.",
      i = "The known levels are {.val {levels}}."
    ))
  }
  factor(levels[index], levels, exclude = NULL)
}

# A sparse matrix that gives the effects of the levels `codes` from those of the `known` ones. In an
# order, a level lies on the line between its neighbours. Otherwise it is the mean of all.
level_weights <- function(codes, known, is_ordered) {
  if (is_ordered) {
    return(piece_weights(known, 1L, pmin(pmax(codes, min(known)), max(known))))
  }
  own <- match(codes, known)
  sizes <- ifelse(is.na(own), length(known), 1L)
  Matrix::sparseMatrix(
    rep(seq_along(codes), sizes),
    sequence(sizes, from = ifelse(is.na(own), 1L, own)),
    x = rep(1 / sizes, sizes),
    dims = c(length(codes), length(known))
  )
}

as_valid_factor <- function(value) {
  value <- as_levels(as_valid_text(value))
  levels(value) <- as_valid_text(levels(value))
  value
}

# Labels of any type become 1, 2, ... in sorted order.
read_row_labels <- function(labels, arg, n) {
  if (!is.atomic(labels) || NCOL(labels) > 1) {
    abort_expected(labels, arg, "a vector with one label per row")
  }
  check_length(labels, arg, n, "row")
  refuse_entries(labels, is.na(labels), arg, "have no missing values")
  warn_misread(misread(labels, arg, "labels"), arg)
  labels <- as_valid_text(as.vector(labels))
  match(labels, sort(unique(labels), method = "radix"))
}
