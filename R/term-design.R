# The design of a formula that has structured terms: their columns among those of the others.

# Above this share of non-zero entries a sparse matrix saves neither time nor memory.
most_sparse_density <- 0.4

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

is_effect <- function(term) {
  !is.null(term[["at"]])
}

# From a column for each of a term's `names` to one for each of its coefficients.
drop_anchor <- function(columns, term) {
  if (term$anchored) columns[, -1, drop = FALSE] else columns
}

# From a row for each of a term's coefficients to one for each of its `names`.
add_anchor <- function(values, term) {
  if (term$anchored) rbind(0, values) else values
}

# Rows on a term's `names` as rows on all `p` coefficients.
place_term_rows <- function(rows, term, p) {
  place_rows(drop_anchor(rows, term), term$columns, p)$rows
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

# A row whose variable is missing has a missing entry.
term_design <- function(term, value) {
  absent <- if (is_effect(term)) which(is.na(value))
  if (length(absent) == 0) {
    return(drop_anchor(kind_of(term)$basis(term, value), term))
  }
  known <- term_design(term, value[-absent])
  Matrix::sparseMatrix(
    c(seq_along(value)[-absent][known@i + 1L], absent),
    c(entry_columns(known), rep(1L, length(absent))),
    x = c(known@x, rep(NA, length(absent))),
    dims = c(length(value), ncol(known))
  )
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

bind_columns <- function(blocks) {
  stored <- vapply(blocks, function(block) length(if (isS4(block)) block@x else block), 0)
  size <- c(nrow(blocks[[1]]), sum(vapply(blocks, ncol, 0L)))
  if (sum(stored) >= most_sparse_density * prod(size)) {
    return(do.call(cbind, lapply(blocks, as.matrix)))
  }
  blocks <- lapply(blocks, as_sparse)
  gather <- function(of) unlist(lapply(blocks, of), use.names = FALSE)
  columns <- list(
    i = gather(function(block) block@i),
    p = cumsum(c(0L, gather(function(block) diff(block@p)))),
    x = gather(function(block) block@x)
  )
  as_compressed(columns, size[1])
}
