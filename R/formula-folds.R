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
  widen <- function(rows) place_rows(rows, kept, length(term$at))$rows
  columns <- indicators %*% widen(kind_of(term)$basis(narrowed, term$at))
  training$x <- bind_columns(list(
    training$x[, seq_len(min(term$columns) - 1), drop = FALSE],
    drop_anchor(columns, term),
    training$x[, -seq_len(max(term$columns)), drop = FALSE]
  ))
  training <- narrow_shapes(training, term, narrowed$positions, widen)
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

# A shape can pass through the idle coefficients, but it is solved much faster without them. That is
# the same problem unless something else ties them.
narrow_shapes <- function(training, term, positions, widen) {
  sources <- training$sources$C
  is_own <- vapply(sources, function(source) identical(source$shape$first, term$columns[1]), NA)
  if (!any(is_own)) {
    return(training)
  }
  is_other <- rep(!is_own, vapply(sources, `[[`, 0, "size"))
  others <- training$C[is_other, , drop = FALSE]
  if (is_tied(training, term, others)) {
    return(training)
  }
  shapes <- lapply(sources[is_own], function(source) {
    rows <- difference_matrix(length(positions), source$shape$order, positions)
    place_term_rows(widen(source$shape$sign * rows), term, training$p)
  })
  count <- sum(vapply(shapes, nrow, 0L))
  own <- list(size = count, name = paste("the shape of", term$name))
  training$sources$C <- c(sources[!is_own], list(own))
  set_fields(training, list(
    C = stack_rows(c(list(others), shapes)),
    d = c(training$d[is_other], numeric(count))
  ))
}

# Whether anything but the term's own shapes and penalty, such as these `inequalities`, bears on it.
is_tied <- function(problem, term, inequalities) {
  on <- term$columns
  is_users <- (problem$penalty_layout$owner %||% 0) == 0
  rows <- list(problem$A, inequalities, problem$D[is_users, , drop = FALSE])
  has_entries <- function(rows) !is.null(rows) && any(rows[, on, drop = FALSE] != 0)
  problem$ridge > 0 || any(vapply(rows, has_entries, NA)) ||
    any(is.finite(c(problem$lower[on], problem$upper[on]))) ||
    (is.null(problem$D) && any(problem$penalty_factor[on] > 0))
}
