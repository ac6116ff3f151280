# Rows are paired by position. These checks report names and values that say otherwise.

# NULL for the row numbers that a data frame has by default.
given_row_names <- function(value) {
  if (length(dim(value)) < 2) {
    names(value)
  } else if (!is.data.frame(value) || .row_names_info(value) > 0) {
    rownames(value)
  }
}

# The first row at which two sets of names disagree, if most names are in both and they are in
# different orders. A lagged series has all its names moved by one amount, and is in order.
first_misplaced <- function(first, second) {
  if (length(first) != length(second) || length(first) == 0 || identical(first, second)) {
    return(NULL)
  }
  numbered <- function(names) make.unique(as_valid_text(as.character(names)), "\r")
  is_named <- !first %in% c("", NA)
  is_placed <- is_named & (first == second) %in% TRUE
  others <- which(!is_placed)
  shift <- others[match(numbered(first[others]), numbered(second[others]))] - others
  is_moved <- is_named[others] & !is.na(shift)
  shifts <- c(shift[is_moved], numeric(sum(is_placed)))
  if (length(shifts) > sum(is_named) / 2 && any(shifts != shifts[1])) others[is_moved][1]
}

# `names` is a list of the row names of each argument. Each is compared with the first that has any.
warn_row_order <- function(names) {
  names <- Filter(Negate(is.null), names)
  for (k in seq_along(names)[-1]) {
    row <- first_misplaced(names[[1]], names[[k]])
    if (!is.null(row)) {
      args <- names(names)[c(1, k)]
      warn_conlasso("model", c(
        "{.arg {args[1]}} and {.arg {args[2]}} have the same row names in different orders.",
        x = "Rows are paired by position, so row {.val {names[[1]][row]}} of {.arg {args[1]}} goes
             with row {.val {names[[k]][row]}} of {.arg {args[2]}}.",
        i = "Put them in the same order, or remove the names of either."
      ))
    }
  }
}

# A table of counts and a sheet of samples often come in different orders.
warn_frame_order <- function(frame, data) {
  rows <- if (is.data.frame(data) && .row_names_info(data) > 0) rownames(frame)
  names <- lapply(frame, given_row_names)
  names(names) <- sub("^[(](.*)[)]$", "\\1", names(frame))
  if (is.null(rows)) {
    return(warn_row_order(names))
  }
  for (k in which(lengths(names) > 0)) {
    if (!is.null(first_misplaced(rows, names[[k]]))) {
      name <- names(names)[k]
      warn_conlasso("model", c(
        "{.code {name}} has the data's row names in another order, but rows go by position.",
        i = "Put it in the order of {.code rownames(data)}."
      ))
    }
  }
}

# At most so many columns are compared, to tell whether two tables have the same rows.
most_compared_columns <- 100

# Splits hold numbers of rows of the `table` that they were made from, so the fitted rows must stand
# at the same numbers. `rows` is where they would be.
check_split_table <- function(table, problem, rows) {
  pairs <- comparable_columns(table, problem)
  remedy <- c(i = "Give the fitter the data frame that the splits were made from.")
  for (name in names(pairs)) {
    old <- pairs[[name]]$fitted
    new <- pairs[[name]]$table
    if (is_same_order(old, new[rows])) {
      next
    }
    if (all(old %in% new)) {
      abort_input(c(
        "{.arg resamples} was made from rows in another order: {.code {name}} does not match.",
        x = "Its splits would part the wrong rows.",
        remedy
      ))
    }
    warn_conlasso("data", c(
      "{.arg resamples} may have been made from other rows: {.code {name}} does not match.",
      remedy
    ))
    break
  }
}

# Whether two columns could be one, perhaps after a change of scale or with gaps filled in.
is_same_order <- function(old, new) {
  known <- !is.na(old) & !is.na(new)
  old <- old[known]
  new <- new[known]
  if (is.character(old)) {
    return(identical(match(old, old), match(new, new)) && (identical(old, new) || !old[1] %in% new))
  }
  rises_with <- function(values) !is.unsorted(values[order(old, values)])
  rises_with(new) || (rises_with(-new) && !all(old %in% new))
}

# For each column that the problem and `table` share, its `fitted` values and those in the `table`.
comparable_columns <- function(table, problem) {
  plain <- function(value) if (is_categorical(value)) as.character(value) else as.double(value)
  model <- problem$model
  if (is.null(model)) {
    shared <- utils::head(names(table)[names(table) %in% problem$names], most_compared_columns)
    fitted <- lapply(rlang::set_names(shared), function(name) problem$x[, name])
    found <- as.list(table)[shared]
    fitted <- c(fitted, list(y = problem$y))
    found <- c(found, list(y = find_response(table, problem$y)))
  } else {
    calls <- as.list(input_calls(model$terms, model$structured, "predvars"))[-1]
    calls <- utils::head(calls, most_compared_columns)
    fitted <- as.list(model$frame)[seq_along(calls)]
    found <- lapply(calls, function(expr) {
      if (any(all.vars(expr) %in% names(table))) try_in_data(expr, table, environment(model$terms))
    })
  }
  pairs <- Map(
    function(old, new) {
      if (NROW(new) == nrow(table) && is_categorical(old) == is_categorical(new)) {
        list(fitted = plain(first_column(old)), table = plain(first_column(new)))
      }
    },
    fitted,
    found
  )
  Filter(Negate(is.null), pairs)
}

first_column <- function(value) {
  if (length(dim(value)) == 2) as.matrix(unclass(as.matrix(value)))[, 1] else value
}

# The column of `table` that is `y`, or else one that has its values in another order.
find_response <- function(table, y) {
  columns <- lapply(Filter(is.numeric, as.list(table)), as.double)
  Find(function(column) identical(column, y), columns) %||%
    Find(function(column) identical(sort(column), sort(y)), columns)
}
