# The constraints that structured terms bring: shapes of effects, and equalities.

shape_builders <- function() {
  list(
    increasing = con_increasing,
    decreasing = con_decreasing,
    convex = con_convex,
    concave = con_concave
  )
}

check_shape <- function(shape) {
  choices <- names(shape_builders())
  if (!is.null(shape) && (!is.character(shape) || !all(shape %in% choices))) {
    wrong <- if (is.character(shape)) setdiff(shape, choices)[1] else shape
    abort_expected(wrong, "shape", paste("one or two of", toString(dQuote(choices, FALSE))))
  }
  for (pair in list(choices[1:2], choices[3:4])) {
    if (all(pair %in% shape)) {
      abort_input(c(
        "{.arg shape} cannot be both {.val {pair}}.",
        i = 'Give a direction, a curvature or both, as in {.code c("increasing", "concave")}.'
      ))
    }
  }
  unique(shape)
}

term_blocks <- function(sample) {
  blocks <- lapply(sample$model$structured, function(term) {
    warn_shared_shape(term, sample)
    shapes <- lapply(term$shape, function(shape) {
      where <- paste0("The ", shape, " shape of `", term$name, "`")
      block <- term_shape_block(shape_builders()[[shape]](), term, sample, where)
      warn_idle_block(block, where)
      block
    })
    lapply(c(shapes, term_equality_blocks(term, sample$p)), c, list(name = ""))
  })
  unlist(blocks, recursive = FALSE)
}

term_equality_blocks <- function(term, p) {
  equalities <- kind_of(term)$equalities
  if (!is.null(equalities)) {
    rows <- equalities(term)
    part <- list(limit = numeric(nrow(rows)), labels = rownames(rows))
    list(list(equality = c(list(rows = place_term_rows(rows, term, p)), part)))
  }
}

# The shape of the whole effect, whether or not its first value is a coefficient.
term_shape_block <- function(constraint, term, space, where) {
  effect <- list(at = term$at, label = term$name)
  refuse_arguments(
    c(positions = !is.null(constraint$positions) && !is.factor(term$at)),
    paste0("in ", where, " on `", term$name, "`, whose variable gives the positions")
  )
  if (isTRUE(term$bends)) {
    observed <- as.double(space$model$frame[[term$variable]])
    effect$at <- as_kind_of(sort(unique(c(term$positions, observed))), term$at)
    effect$basis <- as.matrix(term_design(term, effect$at))
    return(effect_block(constraint, term$columns, space$p, effect, where))
  }
  positions <- constraint$positions %||% term$positions
  check_length(positions, "positions", length(term$at), paste0("level of `", term$name, "`"))
  rows <- constraint$sign * difference_matrix(length(term$at), constraint$order, positions)
  list(
    inequality = list(
      rows = place_term_rows(rows, term, space$p),
      limit = numeric(nrow(rows)),
      labels = effect_labels(constraint, effect, seq_len(nrow(rows)))
    ),
    idle = c(x = sprintf("It needs %d values, and has %d.", constraint$order + 2, length(term$at)))
  )
}

has_shared_shape <- function(term) {
  length(term$shape) > 0 && term$penalty_factor == 0
}

warn_shared_shape <- function(term, sample) {
  if (has_shared_shape(term) && count_classes(sample) > 1 && is.null(sample$reference)) {
    warn_conlasso("model", c(
      "Without a penalty, the shape of {.code {term$name}} restricts no probability.",
      x = "An effect that all classes share can give each that shape, and changes nothing.",
      i = "Name a {.arg reference} class, so that the log odds against it have the shape."
    ))
  }
}
