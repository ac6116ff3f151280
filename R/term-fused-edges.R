# The graph of a fused factor, from a list of edges or an adjacency matrix.

# Distinct `edges`, as pairs of positions among `levels`, and their `weights` unless all are 1.
read_level_graph <- function(edges, levels, name) {
  is_square <- is_adjacency(edges, levels)
  given <- if (is_square) adjacency_edges(edges, levels, name) else split_weights(edges)
  ends <- locate_ends(read_edges(given$edges), levels, name)
  weights <- given$weights %||% rep(1, nrow(ends))
  if (!is.numeric(weights) || !all(is.finite(weights) & weights >= 0)) {
    abort_input("The weights of {.arg edges} must be finite numbers, and none may be negative.")
  }
  ends <- cbind(pmin(ends[, 1], ends[, 2]), pmax(ends[, 1], ends[, 2]))
  joined <- unique(cbind(ends, weights)[ends[, 1] != ends[, 2] & weights > 0, , drop = FALSE])
  if (nrow(joined) == 0) {
    abort_input("{.arg edges} joins no two levels, so there is nothing to fuse.")
  }
  ends <- unname(joined[, 1:2, drop = FALSE])
  storage.mode(ends) <- "integer"
  if (anyDuplicated(ends)) {
    pair <- levels[ends[anyDuplicated(ends), ]]
    abort_input(c(
      "{.arg edges} gives the pair {.val {pair}} two different weights.",
      i = "Give each pair one weight. Make an adjacency matrix symmetric by {.code (m + t(m)) / 2}."
    ))
  }
  list(edges = ends, weights = if (any(joined[, 3] != 1)) unname(joined[, 3]))
}

# A table of two or three edges can be square too. An adjacency matrix of that size has a row for
# each level, and zeros on its diagonal or the same names along both sides.
is_adjacency <- function(edges, levels) {
  if (length(dim(edges)) != 2 || nrow(edges) != ncol(edges) || is.character(edges)) {
    return(FALSE)
  }
  is_named <- !is.null(colnames(edges)) && setequal(rownames(edges), colnames(edges))
  nrow(edges) > 3 || is_named ||
    (nrow(edges) == length(levels) && isTRUE(all(Matrix::diag(as.matrix(edges)) == 0)))
}

adjacency_edges <- function(edges, levels, name) {
  rows <- given_row_names(edges) %||% colnames(edges)
  columns <- colnames(edges) %||% rows
  if (is.null(rows) && nrow(edges) != length(levels)) {
    abort_input(c(
      "{.arg edges} has {nrow(edges)} rows and columns, but {.code {name}} has {length(levels)}
       levels.",
      i = "Give the adjacency matrix the levels as its row and column names."
    ))
  }
  entries <- check_finite_matrix(as_numeric_matrix(edges, "edges"), "edges")
  entries <- Matrix::drop0(as_sparse(entries))
  ends <- cbind((rows %||% levels)[entries@i + 1L], (columns %||% levels)[entry_columns(entries)])
  list(edges = ends, weights = entries@x)
}

# A third column holds weights. A matrix of names has them as text.
split_weights <- function(edges) {
  if (length(dim(edges)) != 2 || ncol(edges) != 3) {
    return(list(edges = edges))
  }
  weights <- if (is.data.frame(edges)) edges[[3]] else edges[, 3]
  if (is.matrix(edges) && !anyNA(suppressWarnings(as.double(weights)))) {
    weights <- as.double(weights)
  }
  list(edges = edges[, 1:2, drop = FALSE], weights = weights)
}

locate_ends <- function(edges, levels, name) {
  by_name <- match_labels(as.vector(edges), levels)
  by_position <- if (is.numeric(edges)) match(edges, seq_along(levels)) else NA
  if (!anyNA(c(by_name, by_position)) && any(by_name != by_position)) {
    abort_input(c(
      "The numbers in {.arg edges} could be the names of levels or their positions, which differ.",
      i = "Give the names as text."
    ))
  }
  ends <- if (anyNA(by_position)) by_name else by_position
  if (anyNA(ends)) {
    abort_input(c(
      "{.arg edges} has {.val {edges[is.na(ends)][1]}}, which is not a level of {.code {name}}.",
      i = "The levels are {.val {levels}}.",
      i = "If it has no observations, make it a level of the factor."
    ))
  }
  matrix(ends, ncol = 2)
}
