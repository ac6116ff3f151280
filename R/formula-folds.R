# Structured terms on a training set that lacks some of their values or levels.
#
# With weight zero alone, the effect there would be any of many that the penalty cannot tell apart.
# So the term is settled again on what the training set has, and the other rows are coded as new
# data would be. Its idle coefficients keep their places: the shapes pass through them unchanged.

narrow_terms <- function(training) {
  structured <- training$model$structured
  for (k in seq_along(structured)) {
    term <- structured[[k]]
    if (isTRUE(term$follows_data)) {
      indicators <- term_indicators(training$x, term)
      kept <- which(as.vector(training$weights %*% abs(indicators)) > 0)
      if (length(kept) < ncol(indicators)) {
        training <- narrow_term(training, k, indicators, kept)
      }
    }
  }
  training
}

# A term's columns with that of its anchor, which is what the others leave of one.
term_indicators <- function(x, term) {
  columns <- as_sparse(x[, term$columns, drop = FALSE])
  if (term$anchored) cbind(as_sparse(cbind(1 - Matrix::rowSums(columns))), columns) else columns
}

narrow_term <- function(training, k, indicators, kept) {
  term <- narrowed <- training$model$structured[[k]]
  for (field in c("at", "positions", "names")) {
    narrowed[[field]] <- term[[field]][kept]
  }
  widen <- function(rows) place_rows(rows, kept, length(term$at))$rows
  columns <- indicators %*% widen(kind_of(term)$basis(narrowed, term$at))
  training$x <- bind_columns(list(
    training$x[, seq_len(min(term$columns) - 1), drop = FALSE],
    drop_anchor(columns, term),
    training$x[, -seq_len(max(term$columns)), drop = FALSE]
  ))
  owned <- training$penalty_layout$owner == k
  if (!any(owned)) {
    return(training)
  }
  differences <- kind_of(term)$differences(narrowed)
  rest <- penalty_part(
    training$D[!owned, , drop = FALSE],
    training$penalty_factor[!owned],
    training$penalty_center[!owned],
    training$penalty_layout$owner[!owned]
  )
  factor <- training$penalty_factor[owned][1]
  own <- difference_part(term, k, factor, training$penalty_layout$center, widen(differences))
  set_penalty_parts(training, c(list(rest), own))
}
