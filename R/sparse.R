# Sparse matrices, built and read through their slots where Matrix would take longer than a fit.

# It is made once, since making it takes longer than filling it.
empty_sparse <- local({
  empty <- NULL
  function() empty <<- empty %||% methods::new("dgCMatrix")
})

# The core's columns are valid as they come, and validating them would take longer than a small fit.
as_compressed <- function(columns, n_rows) {
  sparse <- empty_sparse()
  columns$Dim <- as.integer(c(n_rows, length(columns$p) - 1))
  for (name in c("i", "p", "x", "Dim")) {
    attr(sparse, name) <- columns[[name]]
  }
  sparse
}

as_sparse <- function(value) {
  if (class(value)[1] == "dgCMatrix") {
    return(value)
  }
  if (is.matrix(value)) {
    return(compress(value))
  }
  value |>
    methods::as("CsparseMatrix") |>
    methods::as("generalMatrix") |>
    methods::as("dMatrix")
}

# The column of each stored entry of a dgCMatrix.
entry_columns <- function(sparse) {
  findInterval(seq_along(sparse@i) - 1L, sparse@p)
}

# A dense matrix as a sparse one.
compress <- function(dense) {
  at <- which(dense != 0 | is.na(dense)) - 1
  ends <- cumsum(c(0L, tabulate(at %/% nrow(dense) + 1, ncol(dense))))
  columns <- list(i = as.integer(at %% nrow(dense)), p = ends, x = as.double(dense[at + 1]))
  as_compressed(columns, nrow(dense))
}

# The sparse transpose, with no stored zeros.
rows_as_columns <- function(rows) {
  if (is.matrix(rows)) compress(t(rows)) else Matrix::drop0(Matrix::t(rows))
}

# `rows` must include every row that has an entry in `columns`.
dense_block <- function(sparse, rows, columns) {
  if (length(sparse@x) > max(most_small_entries, most_sparse_density * prod(dim(sparse))) &&
        2 * length(columns) > ncol(sparse)) {
    return(unname(as.matrix(sparse))[rows, columns, drop = FALSE])
  }
  counts <- diff(sparse@p)[columns]
  entries <- sequence(counts, from = sparse@p[columns] + 1L)
  position <- integer(nrow(sparse))
  position[rows] <- seq_along(rows)
  block <- matrix(0, length(rows), length(columns))
  starts <- (seq_along(columns) - 1) * length(rows)
  block[position[sparse@i[entries] + 1L] + rep(starts, counts)] <- sparse@x[entries]
  block
}

take_compressed <- function(columns, index) {
  if (identical(index, seq_along(columns$p[-1]))) {
    return(columns[c("i", "p", "x")])
  }
  counts <- columns$p[index + 1L] - columns$p[index]
  entries <- sequence(counts, from = columns$p[index] + 1L)
  list(i = columns$i[entries], p = cumsum(c(0L, counts)), x = columns$x[entries])
}

bind_compressed <- function(parts) {
  gather <- function(of) unlist(lapply(parts, of))
  list(
    i = gather(function(part) part$i),
    p = cumsum(c(0L, gather(function(part) diff(part$p)))),
    x = gather(function(part) part$x)
  )
}

stack_rows <- function(matrices) {
  matrices <- lapply(matrices, as_sparse)
  starts <- cumsum(c(0L, vapply(matrices, nrow, 0L)))
  Matrix::sparseMatrix(
    i = unlist(Map(function(part, start) part@i + start + 1L, matrices, starts[-length(starts)])),
    j = unlist(lapply(matrices, entry_columns)),
    x = unlist(lapply(matrices, function(part) part@x), use.names = FALSE),
    dims = c(starts[length(starts)], ncol(matrices[[1]]))
  )
}

place_rows <- function(rows, on, p) {
  rows <- as_sparse(rows)
  if (length(on) < p || is.unsorted(on) || !is.null(colnames(rows))) {
    rows <- rows %*% Matrix::sparseMatrix(seq_along(on), on, x = 1, dims = c(length(on), p))
  }
  list(rows = rows, limit = numeric(nrow(rows)))
}

# Above this share of non-zero entries a sparse matrix saves neither time nor memory.
most_sparse_density <- 0.4

bind_columns <- function(blocks) {
  stored <- vapply(blocks, function(block) length(if (isS4(block)) block@x else block), 0)
  size <- c(nrow(blocks[[1]]), sum(vapply(blocks, ncol, 0L)))
  if (sum(stored) >= most_sparse_density * prod(size)) {
    return(do.call(cbind, lapply(blocks, as.matrix)))
  }
  as_compressed(bind_compressed(lapply(lapply(blocks, as_sparse), attributes)), size[1])
}

# Below this share of the largest that a row's product could be, it is rounding.
product_rounding <- 1e-11

# `rows %*% values`, with rounding set to exactly zero.
clear_product <- function(rows, values) {
  product <- as.vector(rows %*% values)
  reach <- as.vector(Matrix::rowSums(abs(rows))) * max(abs(values))
  replace(product, abs(product) <= product_rounding * reach, 0)
}

# For each of `size` things, the first that a chain of `pairs` connects it to.
first_connected <- function(pairs, size) {
  first <- seq_len(size)
  repeat {
    low <- pmin(first[pairs[, 1]], first[pairs[, 2]])
    high <- pmax(first[pairs[, 1]], first[pairs[, 2]])
    if (all(low == high)) {
      return(first)
    }
    first[high[low < high]] <- low[low < high]
    while (any(first != first[first])) {
      first <- first[first]
    }
  }
}

take_sparse_columns <- function(sparse, index) {
  as_compressed(take_compressed(attributes(sparse), index), nrow(sparse))
}

# Each `row` that has one entry, with its `column`, the `sign` of the entry, and the `value` of that
# coefficient at which the row meets its limit.
single_entries <- function(rows, limits) {
  if (is.null(rows)) {
    return(list(column = integer()))
  }
  columns <- rows_as_columns(rows)
  row <- which(diff(columns@p) == 1)
  entry <- columns@x[columns@p[row] + 1L]
  column <- columns@i[columns@p[row] + 1L] + 1L
  list(row = row, column = column, sign = sign(entry), value = limits[row] / entry)
}

# Up to so many entries, dense arithmetic costs less than finding the methods for sparse matrices.
most_small_entries <- 6e4

# Those increasing `rows` and `columns` of any matrix, as a dense one if they are few.
take_block <- function(x, rows, columns) {
  is_small <- inherits(x, "dgCMatrix") && as.double(nrow(x)) * length(columns) <= most_small_entries
  if (is_small) {
    dense_block(x, seq_len(nrow(x)), columns)[rows, , drop = FALSE]
  } else if (length(rows) == nrow(x)) {
    if (length(columns) == ncol(x)) x else x[, columns, drop = FALSE]
  } else {
    x[rows, columns, drop = FALSE]
  }
}

# The positions of the entries that have at least this `share` of the largest size, largest first.
leading_entries <- function(values, share) {
  order(-abs(values))[seq_len(sum(abs(values) >= share * max(abs(values))))]
}
