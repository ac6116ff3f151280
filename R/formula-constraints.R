# The constraints that structured terms bring: shapes of effects, and equalities.

term_blocks <- function(sample) {
  blocks <- lapply(sample$model$structured, function(term) {
    warn_shared_shape(term, sample)
    shapes <- lapply(term$shape, function(shape) {
      where <- paste0("The ", shape, " shape of `", term$name, "`")
      block <- term_shape_block(shape_constraint(shape), term, sample, where)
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

warn_shared_shape <- function(term, sample) {
  if (has_shared_shape(term) && count_classes(sample) > 1 && is.null(sample$reference)) {
    warn_conlasso("model", c(
      "Without a penalty, the shape of {.code {term$name}} restricts no probability.",
      x = "An effect that all classes share can give each that shape, and changes nothing.",
      i = "Name a {.arg reference} class, so that the log odds against it have the shape."
    ))
  }
}
