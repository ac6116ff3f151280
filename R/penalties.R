#' Penalty matrices for the generalized lasso
#'
#' Sparse matrices to pass as `D`.
#'
#' * `penalty_fused()`: differences of neighbours in a sequence, for a piecewise constant fit.
#' * `penalty_trend()`: higher differences, for a piecewise polynomial fit.
#' * `penalty_grid()`: differences of neighbours in an image stored column by column, as R stores a
#'   matrix.
#' * `penalty_graph()`: differences across the edges of a graph.
#'
#' @param p The number of coefficients. For a graph the default is the largest vertex in `edges`.
#' @param sparsity If positive, `sparsity` times the identity is appended, which also penalises the
#'   coefficients themselves. The sparse fused lasso with penalties `rho1` on the coefficients and
#'   `rho2` on their differences is `sparsity = rho1 / rho2` at `rho = rho2`.
#' @param order The degree of the polynomial pieces: 0 is fused, 1 piecewise linear, and so on.
#' @param positions Increasing positions of the coefficients, if they are not `1:p`: numbers, dates
#'   (in days), times (in seconds), or zoo's months and quarters (in years).
#' @param nrow,ncol The size of the grid.
#' @param edges A matrix or data frame of two columns, with the ends of an edge in each row. They
#'   are positions, or names that a fitter will match to the columns of `x`.
#' @param ... Must be empty.
#' @return A `dgCMatrix` with one column per coefficient. It carries its positions or the shape of
#'   its grid as an attribute, from which a fit to a [signal][signals] takes its axis.
#' @name penalties
#' @examples
#' penalty_fused(4, sparsity = 0.5)
#' penalty_trend(5, order = 1)
#' penalty_grid(2, 3)
#' penalty_graph(rbind(c("wt", "disp"), c("disp", "hp")))
#'
#' plot(classo(NULL, Nile, D = penalty_fused(100), rho = 1000))
NULL

#' @rdname penalties
#' @export
penalty_fused <- function(p, sparsity = 0, ...) {
  check_dots(...)
  check_required(p)
  penalty_trend(p, order = 0, sparsity = sparsity)
}

#' @rdname penalties
#' @export
penalty_trend <- function(p, order = 1, positions = NULL, sparsity = 0, ...) {
  check_dots(...)
  if (is.null(positions)) {
    check_required(p)
  }
  if (!missing(p) && length(p) > 1) {
    abort_expected(p, "p", "the number of values", "Give their places as {.arg positions}.")
  }
  p <- check_count(if (missing(p)) length(positions) else p, "p")
  order <- check_count(order, "order", min = 0)
  check_memory(12 * (order + 2) * p, memory_limit(), "the penalty matrix")
  D <- add_sparsity(difference_matrix(p, order, positions), sparsity)
  attr(D, "positions") <- if (!is.null(positions)) check_positions(positions, p)
  D
}

#' @rdname penalties
#' @export
penalty_grid <- function(nrow, ncol, sparsity = 0, ...) {
  check_dots(...)
  check_required(nrow, ncol)
  nrow <- check_count(nrow, "nrow")
  ncol <- check_count(ncol, "ncol")
  check_memory(48 * nrow * ncol, memory_limit(), "the penalty matrix")
  cells <- matrix(seq_len(nrow * ncol), nrow)
  edges <- edge_matrix(c(cells[-nrow, ], cells[, -ncol]), c(cells[-1, ], cells[, -1]), nrow * ncol)
  D <- add_sparsity(edges, sparsity)
  attr(D, "grid") <- c(nrow, ncol)
  D
}

#' @rdname penalties
#' @export
penalty_graph <- function(edges, p = NULL, sparsity = 0, ...) {
  check_dots(...)
  check_required(edges)
  edges <- read_edges(edges)
  names <- NULL
  if (is.character(edges)) {
    refuse_arguments(c(p = !is.null(p)), "with named vertices")
    names <- unique(as.vector(t(edges)))
    edges <- matrix(match(edges, names), ncol = 2)
  }
  refuse_entries(
    edges,
    !is.finite(edges) | edges < 1 | edges != round(edges),
    "edges",
    "hold names, or positions from 1"
  )
  p <- check_count(p %||% max(edges, 0), "p", min = max(edges, 1))
  check_memory(4 * p, memory_limit(), "the penalty matrix")
  D <- add_sparsity(Matrix::drop0(edge_matrix(edges[, 1], edges[, 2], p)), sparsity)
  colnames(D) <- names
  D
}

read_edges <- function(edges) {
  if (length(dim(edges)) != 2 || ncol(edges) != 2) {
    abort_expected(
      edges,
      "edges",
      "a matrix or data frame of two columns",
      if (inherits(edges, "igraph")) "Use {.fn igraph::as_edgelist}."
    )
  }
  edges <- if (is.data.frame(edges)) bind_edge_columns(edges) else as.matrix(edges)
  refuse_entries(edges, is.na(edges), "edges", "have no missing values")
  edges
}

# as.matrix() would pad numbers that stand beside names.
bind_edge_columns <- function(edges) {
  columns <- lapply(edges, as.vector)
  do.call(cbind, if (all(vapply(columns, is.numeric, NA))) columns else lapply(columns, as_labels))
}

edge_matrix <- function(from, to, p) {
  size <- length(from)
  Matrix::sparseMatrix(
    rep(seq_len(size), 2),
    c(from, to),
    x = rep(c(-1, 1), each = size),
    dims = c(size, p)
  )
}

# Differences of order `order + 1`, which vanish on polynomials of degree `order`.
difference_matrix <- function(p, order, positions) {
  positions <- if (is.null(positions)) seq_len(p) else as.double(check_positions(positions, p))
  if (order + 1 >= p) {
    return(edge_matrix(integer(), integer(), p))
  }
  D <- first_differences(p)
  for (k in seq_len(order)) {
    D <- first_differences(p - k) %*% (D * (k / diff(positions, lag = k)))
  }
  D
}

first_differences <- function(p) {
  p <- as.integer(p)
  columns <- list(
    i = rep.int(seq.int(0L, p - 2L), rep.int(2L, p - 1L)),
    p = c(0L, seq.int(1L, by = 2L, length.out = p - 1L), 2L * (p - 1L)),
    x = rep.int(c(-1, 1), p - 1L)
  )
  as_compressed(columns, p - 1L)
}

check_positions <- function(positions, p) {
  positions <- as_years(positions)
  is_dated <- inherits(positions, c(time_classes, "POSIXlt"))
  positions <- if (is_dated) read_positions(positions, "positions") else positions
  numbers <- check_numbers(if (is_dated) as.double(positions) else positions, "positions")
  check_length(numbers, "positions", p, "coefficient")
  refuse_entries(
    positions,
    c(FALSE, diff(numbers) <= 0),
    "positions",
    "be strictly increasing",
    "Sort the data and merge observations that share a position, or use `term_trend()`."
  )
  if (is_dated) positions else unname(numbers)
}

add_sparsity <- function(D, sparsity) {
  sparsity <- check_number(sparsity, "sparsity", 0)
  if (sparsity == 0) {
    return(D)
  }
  D <- rbind(D, Matrix::sparseMatrix(seq_len(ncol(D)), seq_len(ncol(D)), x = sparsity))
  attr(D, "sparsity") <- sparsity
  D
}
