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
      misread(value, arg, "numbers")$hint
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

check_not_empty <- function(value, name) {
  if (length(value) > 0 && all(is.na(value))) {
    abort_input(c(
      "Column {.code {name}} has only missing values.",
      i = "Drop it from the data or from the formula."
    ))
  }
}

check_numeric_frame <- function(data, arg) {
  for (column in seq_along(data)) {
    value <- data[[column]]
    name <- as_valid_text(names(data)[column])
    check_not_empty(value, name)
    if (!is.numeric(value) && !is.logical(value)) {
      layout <- misread(data, arg, "table")$bullets
      hint <- column_hint(value, name, arg)
      abort_input(c(
        "Column {.code {name}} of {.arg {arg}} must be numeric, not {class(value)[1]}.",
        if (is.null(layout)) c(i = hint) else c(x = layout[[1]], layout[-1])
      ))
    }
  }
  if (arg == "x") {
    Map(warn_misread, Map(misread, data, names(data), "measured"), names(data))
  }
}

column_hint <- function(value, name, arg) {
  if (inherits(value, c(time_classes, "POSIXlt"))) {
    return("Convert dates and times with {.fn as.numeric}.")
  }
  misread(value, name, "numbers")$hint %||%
    (if (arg == "y") "Leave it out of the responses.") %||%
    "Drop it, or use a formula such as {.code y ~ .} to treat it as a factor."
}

# as.matrix() makes every column text if one is, so the first that is not numbers is at fault.
check_text_matrix <- function(value, arg) {
  columns <- as.data.frame(value)
  names(columns) <- colnames(value) %||% sprintf("%s[, %d]", arg, seq_along(columns))
  converted <- lapply(columns, function(column) {
    numbers <- suppressWarnings(as.numeric(as_valid_text(column)))
    if (identical(is.na(numbers), is.na(column))) numbers else column
  })
  check_numeric_frame(list2DF(converted), arg)
  hint <- 'Its entries are numbers in quotes: use {.code storage.mode({arg}) <- "double"}.'
  abort_expected(value, arg, "a numeric matrix, vector or data frame", hint)
}

# data.table reads large integers as bit64's, whose bits R's model matrices take for doubles.
read_wide_integers <- function(data) {
  for (column in if (is.list(data)) which(vapply(data, inherits, NA, "integer64"))) {
    data[[column]] <- from_integer64(data[[column]])
  }
  data
}

# Gives each column of a matrix in a data frame the name that as.matrix() would.
flatten_columns <- function(data) {
  if (all(vapply(data, function(column) length(dim(column)) < 2, NA))) {
    return(data)
  }
  columns <- lapply(data, function(column) if (is.matrix(column)) unclass(column) else column)
  do.call(data.frame, c(columns, list(check.names = FALSE)))
}

# Unlike the data of a fit, new rows may have a column with nothing in it.
frame_as_matrix <- function(data, arg = "newx") {
  empty <- vapply(data, function(column) all(is.na(column)), NA)
  if (any(empty)) {
    data[empty] <- list(numeric(nrow(data)))
  }
  x <- if (nrow(data) == 0) matrix(0, 0, ncol(data)) else as_numeric_matrix(data, arg)
  x[, empty] <- NA
  x
}

# The `mean` of each column, and the `centred` columns times the roots of the weights. Measuring
# from a row with weight keeps a constant column exactly constant.
centre_columns <- function(columns, weights) {
  origin <- columns[which.max(weights > 0), ]
  columns <- columns - rep(origin, each = nrow(columns))
  shift <- colSums(weights * columns) / sum(weights)
  centred <- sqrt(weights) * (columns - rep(shift, each = nrow(columns)))
  list(mean = origin + shift, centred = centred)
}
