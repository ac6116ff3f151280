# Anything matrix-like becomes a double matrix or a dgCMatrix. A double matrix is passed on as it
# is, neither copied nor scanned: the core borrows it and reports any entry that is not finite.

as_numeric_matrix <- function(value, arg, vector = c("column", "row")) {
  if (inherits(value, "Matrix")) {
    return(from_matrix_class(value, arg))
  }
  if (inherits(value, "sparseVector")) {
    column <- methods::as(value, "CsparseMatrix")
    return(from_matrix_class(if (vector[1] == "row") Matrix::t(column) else column, arg))
  }
  if (is.data.frame(value)) {
    check_numeric_frame(value, arg)
    value <- as.matrix(read_wide_integers(value))
  }
  value <- from_integer64(value)
  if (is.character(value) && is.matrix(value) && length(value) > 0) {
    check_text_matrix(value, arg)
  }
  if (!(is.numeric(value) || is.logical(value)) || length(dim(value)) > 2) {
    abort_expected(
      value,
      arg,
      "a numeric matrix, vector or data frame",
      text_hint(value, arg)
    )
  }
  if (!is.matrix(value)) {
    value <- if (vector[1] == "row") {
      matrix(value, nrow = 1, dimnames = list(NULL, names(value)))
    } else {
      matrix(value, ncol = 1, dimnames = list(names(value), NULL))
    }
  }
  if (is.object(value) || !is.double(value)) {
    value <- matrix(as.double(value), nrow(value), ncol(value), dimnames = dimnames(value))
  }
  value
}

from_matrix_class <- function(value, arg) {
  as_input_error(
    methods::validObject(value, complete = TRUE),
    paste0("`", arg, "` is not a valid Matrix object."),
    "Build it with {.fn Matrix::sparseMatrix}, and do not edit its slots."
  )
  if (methods::is(value, "denseMatrix")) {
    as_numeric_matrix(as.matrix(value), arg)
  } else {
    as_sparse(value)
  }
}

as_sparse <- function(value) {
  if (class(value)[1] == "dgCMatrix") {
    return(value)
  }
  if (is.matrix(value)) {
    at <- which(value != 0 | is.na(value), arr.ind = TRUE, useNames = FALSE)
    return(Matrix::sparseMatrix(at[, 1], at[, 2], x = value[at], dims = dim(value)))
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

# A, C or D, with its columns in the order of x. Columns that a named matrix leaves out are zero.
as_row_matrix <- function(value, arg, names, p) {
  if (is.null(value)) {
    return(NULL)
  }
  value <- as_numeric_matrix(value, arg, "row")
  index <- align_names(colnames(value), names, p, arg)
  if (!is.null(index)) {
    placement <- Matrix::sparseMatrix(seq_along(index), index, x = 1, dims = c(length(index), p))
    placed <- as_sparse(value) %*% placement
    dimnames(placed) <- list(rownames(value), NULL)
    return(placed)
  }
  if (ncol(value) != p) {
    abort_input(c(
      "{.arg {arg}} must have one column per coefficient ({p}), not {ncol(value)}.",
      i = if (nrow(value) == p) "It has {p} row{?s}: did you mean {.code t({arg})}?",
      i = if (ncol(value) == p + 1) "The intercept is not counted among the coefficients."
    ))
  }
  value
}

# For matrices that are used in R and never reach the core.
check_finite_matrix <- function(value, arg) {
  if (is.matrix(value)) {
    refuse_entries(value, !is.finite(value), arg, "be finite")
  } else if (!all(is.finite(value@x))) {
    entry <- which(!is.finite(value@x))[1]
    abort_non_finite(value, arg, value@i[entry] + 1L, entry_columns(value)[entry])
  }
  value
}

# `arg` is NULL for the design of a formula, which is no argument of the user's.
abort_non_finite <- function(value, arg, row, column, names = colnames(value)) {
  found <- if (length(dim(value)) == 2) format(value[row, column]) else "a value that is not finite"
  name <- names[column]
  remedy <- c(i = "Correct or remove entries that are NA, NaN or infinite.")
  if (is.null(arg)) {
    row <- rownames(value)[row] %||% row
    abort_input(c("{.code {name}} must be finite, but is {found} in row {row}.", remedy))
  }
  abort_input(c(
    "{.arg {arg}} must be finite, but has {found} in row {row}, column {column}.",
    x = if (length(name) == 1 && !name %in% c("", NA)) "That column is {.code {name}}.",
    remedy
  ))
}
