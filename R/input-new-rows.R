# New data, matched to a fitted model. A row with a missing value is kept, and marked `incomplete`.

read_new_rows <- function(problem, newx, newoffset) {
  if (is.null(problem$model)) {
    refuse_newoffset(!is.null(newoffset) && is.null(problem$offset))
    if (is_signal(problem) && is.data.frame(newx) && ncol(newx) == 1 && problem$p > 1) {
      abort_expected(newx, "newx", "a vector of positions", "Give the column itself.")
    }
    rows <- if (holds_positions(problem, newx)) {
      list(x = position_rows(problem, newx))
    } else {
      list(x = read_new_matrix(user_problem(problem), newx))
    }
    if (!is.null(problem$offset) && is.null(newoffset)) {
      abort_input("The model has an offset, so give one for each new row as {.arg newoffset}.")
    }
  } else {
    data <- read_new_data(problem$model, newx)
    offsets <- new_model_offsets(problem$model, data, has_newoffset = !is.null(newoffset))
    frame <- new_model_frame(problem$model, data)
    rows <- list(x = frame_design(problem$model, frame), offsets = offsets)
    rows[c("data", "frame")] <- list(data, frame)
  }
  marked <- mark_incomplete(rows$x, if (is.null(problem$model)) "newx" else "newdata")
  n <- nrow(rows$x)
  warn_row_order(list(newx = given_row_names(newx), newoffset = given_row_names(newoffset)))
  offsets <- c(
    Map(read_new_offset, rows$offsets, names(rows$offsets), n, list(problem)),
    if (!is.null(newoffset)) list(read_new_offset(newoffset, "newoffset", n, problem))
  )
  c(marked, list(offset = Reduce(`+`, offsets), data = rows$data, frame = rows$frame))
}

holds_positions <- function(problem, newx) {
  is_vector <- is.null(dim(newx)) && !isS4(newx)
  is_vector && problem$kind != "moments" && is.null(user_problem(problem)$x) && problem$p > 1
}

refuse_newoffset <- function(is_refused) {
  refuse_arguments(c(newoffset = is_refused), "for a model fitted without `offset`")
}

# A missing offset gives a missing prediction, and the log of no exposure a rate of zero.
read_new_offset <- function(offset, arg, n, problem) {
  classes <- predicted_classes(problem)
  if (is.null(classes)) {
    offset <- check_numbers(offset, arg, allow = c(NA, NaN, -Inf))
    return(unname(check_length(offset, arg, n, "row")))
  }
  offset <- as.matrix(as_numeric_matrix(offset, arg, "row"))
  incomplete <- rowSums(is.na(offset)) > 0
  offset <- read_offset(replace(offset, is.na(offset), 0), arg, n, classes)
  offset[incomplete, ] <- NA
  against_reference(offset, problem)
}

# Missing entries become zero, so that they cannot reach other rows.
mark_incomplete <- function(x, arg) {
  incomplete <- logical(nrow(x))
  if (is.matrix(x) && anyNA(x)) {
    incomplete <- !stats::complete.cases(x)
    x[is.na(x)] <- 0
  } else if (!is.matrix(x)) {
    incomplete[x@i[is.na(x@x)] + 1L] <- TRUE
    x@x[is.na(x@x)] <- 0
  }
  list(x = check_finite_matrix(x, arg), incomplete = incomplete)
}

read_new_matrix <- function(problem, newx) {
  take <- function(value) take_columns(value, problem$names, problem$p, "newx", "of `x`")
  if (is.data.frame(newx)) {
    newx <- flatten_columns(as.data.frame(newx))
    return(frame_as_matrix(take(newx)))
  }
  if (is.character(newx) && is.matrix(newx)) {
    newx <- take(newx)
  }
  take(as_numeric_matrix(newx, "newx", if (is_one_row(newx, problem)) "row" else "column"))
}

# A vector is one row, unless the model has one column that the vector does not name.
is_one_row <- function(newx, problem) {
  is.null(dim(newx)) && (problem$p > 1 || sum(names(newx) %in% problem$names) == 1)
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
