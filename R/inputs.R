# The kinds of input, and what is done with any of them.

# A fitter's data are read by the first that accepts them.
input_kinds <- function() {
  list(
    formula = formula_input,
    moments = moments_input,
    quadratic = quadratic_input,
    genlasso = genlasso_input,
    signal = signal_input,
    matrix = matrix_input
  )
}

input_of <- function(problem) {
  input_kinds()[[problem$kind]]()
}

matrix_input <- function() {
  new_input(
    accepts = function(args) TRUE,
    read = function(args, family) {
      per_row <- read_per_row(args)
      if (rlang::is_string(args$x) && grepl("~", args$x, fixed = TRUE)) {
        abort_expected(args$x, "x", "a matrix or a formula", "Convert text with {.fn as.formula}.")
      }
      y <- required_response(args)
      pose_problem(read_rows(args$x, y, family, args$intercept, per_row), args)
    }
  )
}

refuse_job <- function(problem, job) {
  reason <- input_of(problem)$refuses(problem, job)
  if (!is.null(reason)) {
    abort_input(reason)
  }
}

# New data, matched to a fitted model. A row with a missing value is kept, and marked `incomplete`.
read_new_rows <- function(problem, newx, newoffset) {
  rows <- input_of(problem)$new_rows(problem, newx, newoffset)
  warn_row_order(list(newx = given_row_names(newx), newoffset = given_row_names(newoffset)))
  offsets <- c(rows$offsets, if (!is.null(newoffset)) list(newoffset = newoffset))
  offsets <- Map(read_new_offset, offsets, names(offsets), nrow(rows$x), list(problem))
  marked <- mark_incomplete(rows$x, if (is.null(rows$frame)) "newx" else "newdata")
  c(marked, list(offset = Reduce(`+`, offsets), data = rows$data, frame = rows$frame))
}

# A missing offset gives a missing prediction, and the log of no exposure a rate of zero.
read_new_offset <- function(offset, arg, n, problem) {
  classes <- offset_classes(problem$layout)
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

# New rows have two names.
either_rows <- function(newx, newdata) {
  refuse_arguments(c(newdata = !is.null(newx) && !is.null(newdata)), "together with `newx`")
  newx %||% newdata
}
