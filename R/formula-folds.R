# Structured terms on a training set that lacks some of their values or levels.
#
# With weight zero alone, the effect there would be any of many that the penalty cannot tell apart.
# So the term is settled again on what the training set has, and the other rows are coded as new
# data would be. Its idle coefficients keep their places.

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
  is_alone <- !is_tied(training, term)
  # If the anchor is idle, the first value that is kept takes its place. Otherwise the intercept
  # could do all that a shift of the whole effect does.
  has_constant <- training$intercept || family_of(training)$has_baseline
  places <- if (is_alone && term$anchored && has_constant) replace(kept, 1, 1L) else kept
  widen <- function(rows) place_rows(rows, places, length(term$at))$rows
  columns <- indicators %*% widen(kind_of(term)$basis(narrowed, term$at))
  training$x <- bind_columns(list(
    training$x[, seq_len(min(term$columns) - 1), drop = FALSE],
    drop_anchor(columns, term),
    training$x[, -seq_len(max(term$columns)), drop = FALSE]
  ))
  if (is_alone) {
    training <- narrow_shapes(training, term, narrowed$positions, widen)
  }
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

# For each source of the inequalities, whether it is a shape of this term.
is_own_shape <- function(problem, term) {
  vapply(problem$sources$C, function(source) identical(source$shape$first, term$columns[1]), NA)
}

other_inequalities <- function(problem, term) {
  which(rep(!is_own_shape(problem, term), vapply(problem$sources$C, `[[`, 0, "size")))
}

# Whether anything but the term's own shapes and differences bears on its coefficients.
is_tied <- function(problem, term) {
  on <- term$columns
  has_entries <- function(rows, kept = TRUE) {
    !is.null(rows) && any(rows[kept, on, drop = FALSE] != 0)
  }
  centre <- problem$penalty_layout$center %||% problem$penalty_center
  has_own_limits <- any(is.finite(c(problem$lower[on], problem$upper[on]))) ||
    (is.null(problem$D) && any(problem$penalty_factor[on] > 0)) ||
    any(centre[on] != 0, in_norms(problem)[on], na.rm = TRUE)
  problem$ridge > 0 || has_own_limits || has_entries(problem$A) ||
    has_entries(problem$C, other_inequalities(problem, term)) ||
    has_entries(problem$D, (problem$penalty_layout$owner %||% 0) == 0)
}

# A shape could pass through the idle coefficients, but it is solved much faster without them.
narrow_shapes <- function(training, term, positions, widen) {
  is_own <- is_own_shape(training, term)
  if (!any(is_own)) {
    return(training)
  }
  shapes <- lapply(training$sources$C[is_own], function(source) {
    rows <- difference_matrix(length(positions), source$shape$order, positions)
    place_term_rows(widen(source$shape$sign * rows), term, training$p)
  })
  others <- other_inequalities(training, term)
  rows <- stack_rows(c(list(training$C[others, , drop = FALSE]), shapes))
  own <- list(size = nrow(rows) - length(others), name = paste("the shape of", term$name))
  training$sources$C <- c(training$sources$C[!is_own], list(own))
  set_fields(training, list(C = rows, d = c(training$d[others], numeric(own$size))))
}
