# The design matrix of a model frame, with the columns of its structured terms among the others.

# Fixes each term's coefficients from the rows that have weight. A term whose coefficients are the
# values of an effect is `anchored` at zero on the first, unless it has to carry the constant.
settle_terms <- function(structured, frame) {
  counted <- which((frame[["(weights)"]] %||% rep(1, nrow(frame))) > 0)
  has_constant <- attr(attr(frame, "terms"), "intercept") == 1
  for (k in seq_along(structured)) {
    term <- structured[[k]]
    value <- frame[[term$variable]]
    if (length(counted) > 0 && length(counted) < nrow(frame)) {
      value <- take_rows(value, counted)
    }
    term <- kind_of(term)$settle(term, value)
    term$anchored <- has_constant && is_effect(term)
    has_constant <- has_constant || is_effect(term)
    structured[[k]] <- term
  }
  structured
}

# A frame in which each structured term is one cheap column. An effect that carries the constant
# stands as a factor, so that the other factors are coded as they would be beside one.
stand_in_frame <- function(frame, structured) {
  for (term in structured) {
    is_factor <- is_effect(term) && !term$anchored
    frame[[term$label]] <- vector(if (is_factor) "logical" else "double", nrow(frame))
  }
  frame
}

# `design` is model_design()'s for the stand-in frame.
add_term_columns <- function(design, structured, frame) {
  plain <- !design$assign %in% term_field(structured, "index", 0L)
  blocks <- lapply(structured, function(term) term_design(term, frame[[term$label]]))
  assign <- c(
    design$assign[plain],
    rep(term_field(structured, "index", 0L), vapply(blocks, ncol, 0L))
  )
  names <- coefficient_names(structured, colnames(design$x)[plain])
  x <- bind_columns(c(list(design$x[, plain, drop = FALSE]), blocks))
  if (is.unsorted(assign)) {
    x <- x[, order(assign), drop = FALSE]
  }
  dimnames(x) <- list(rownames(design$x), names[order(assign)])
  contrasts <- design$contrasts[!names(design$contrasts) %in% term_field(structured, "label")]
  list(x = x, assign = sort(assign), contrasts = if (length(contrasts) > 0) contrasts)
}

# A term whose names are taken puts its own before them.
coefficient_names <- function(structured, names) {
  for (term in structured) {
    own <- if (term$anchored) term$names[-1] else term$names
    if (any(own %in% names)) {
      own <- paste0(if (startsWith(own[1], term$name)) term$label else term$name, ".", own)
    }
    names <- c(names, own)
  }
  names
}

# The design `x` of a model's frame, and the `model` with what those rows settle: the knots and
# levels of its terms, and the columns of each.
settle_design <- function(model, max_memory = memory_limit()) {
  frame <- model$frame
  structured <- settle_terms(model$structured, frame)
  check_memory(
    8 * nrow(frame) * design_width(model$terms, stand_in_frame(frame, structured)),
    max_memory,
    "the formula's dense design matrix",
    "Build a sparse {.arg x}, for example with {.fn Matrix::sparse.model.matrix}."
  )
  design <- as_input_error(
    model_design(model$terms, frame, model$contrasts, structured),
    "The design matrix cannot be built."
  )
  levels <- stats::.getXlevels(model$terms, frame)
  levels[term_field(structured, "label")] <- NULL
  structured <- lapply(structured, function(term) {
    replace(term, "columns", list(which(design$assign == term$index)))
  })
  settled <- c(design[c("assign", "contrasts")], list(levels = levels, structured = structured))
  list(x = design$x, model = replace(model, names(settled), settled))
}

# The number of columns that model.matrix() will make, if every factor loses its first level.
design_width <- function(terms, frame) {
  coding <- attr(terms, "factors")
  width <- function(value) if (is_categorical(value)) length(unique(value)) - 1 else NCOL(value)
  variables <- vapply(frame[seq_len(nrow(coding))], width, 0)
  widths <- rep(1, ncol(coding))
  for (variable in which(variables > 1)) {
    widths <- widths * variables[variable]^(coding[variable, ] > 0)
  }
  sum(widths)
}

model_design <- function(terms, frame, contrasts, structured) {
  full <- stats::model.matrix(terms, stand_in_frame(frame, structured), contrasts)
  assign <- attr(full, "assign")
  design <- list(
    x = full[, assign > 0, drop = FALSE],
    assign = assign[assign > 0],
    contrasts = attr(full, "contrasts")
  )
  if (length(structured) == 0) design else add_term_columns(design, structured, frame)
}
