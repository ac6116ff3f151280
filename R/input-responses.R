# Many responses, as the columns of one double matrix. A double matrix is never copied.

# As read_rows() for the first response, with all of them as `responses`.
read_response_rows <- function(
  x,
  y,
  family,
  intercept,
  per_row,
  model = NULL,
  response_name = "y"
) {
  # model.response() makes a vector of a single column, which loses its name.
  name <- colnames(model$frame[[1]])
  if (length(name) == 1 && is.null(dim(y))) {
    y <- matrix(y, dimnames = list(names(y), name))
  }
  responses <- read_responses(y, family, response_name)
  sample <- read_rows(x, responses$y[, 1], family, intercept, per_row, model, response_name)
  if (is.null(x)) {
    sample$axis[c("positions", "is_time")] <- time_axis(y)
  }
  c(sample, list(responses = responses))
}

# `columns` are the responses' places in the user's `y`, which is a vector unless `is_table`.
read_responses <- function(y, family, arg) {
  refuse_survival(y, arg, 'For survival times use {.fn classo} with {.code family = "cox"}.')
  is_table <- length(dim(y)) > 1
  if (NCOL(y) == 0) {
    abort_input("{.arg {arg}} has no columns, so there is no response to fit.")
  }
  has_labels <- is.data.frame(y) || is.factor(y) || is.character(y)
  entry <- family_entry(family)
  has_classes <- family == "squared_hinge" || (entry$is_binary && (has_labels || is.logical(y)))
  responses <- if (has_classes) {
    read_class_columns(y, entry$read, arg)
  } else {
    list(y = read_number_columns(y, family, arg), classes = NULL)
  }
  columns <- seq_len(ncol(responses$y))
  names <- if (!is_table && arg != "y") arg else colnames(responses$y)
  c(responses, list(names = names, columns = columns, is_table = is_table))
}

read_number_columns <- function(y, family, arg) {
  y <- as_numeric_matrix(y, arg)
  if (!is.matrix(y)) {
    check_memory(8 * prod(dim(y)), memory_limit(), "the responses", each_remedy)
    y <- as.matrix(y)
  }
  # sum(), min() and max() allocate nothing. Only a failure looks at single columns.
  limits <- switch(family, binomial = c(0, 1), poisson = c(0, Inf))
  is_valid <- family != "glm" &&
    is.finite(sum(y)) &&
    (is.null(limits) || (min(y, Inf) >= limits[1] && max(y, -Inf) <= limits[2]))
  if (!is_valid) {
    read <- family_entry(family)$read
    for (k in seq_len(ncol(y))) {
      column <- read(y[, k], column_label(y, k, arg))$y
      # A family object may recode its response.
      if (any(column != y[, k])) y[, k] <- column
    }
  }
  y
}

# Each binary response has its own two classes.
read_class_columns <- function(y, read_column, arg) {
  if (length(dim(y)) < 2) {
    y <- data.frame(y1 = unname(y))
  }
  if (is.data.frame(y)) {
    y <- flatten_columns(as.data.frame(y))
  }
  read <- lapply(seq_len(ncol(y)), function(k) read_column(y[, k], column_label(y, k, arg)))
  rows <- given_row_names(y)
  list(
    y = matrix(unlist(lapply(read, `[[`, "y")), nrow(y), ncol(y), FALSE, list(rows, colnames(y))),
    classes = lapply(read, `[[`, "classes")
  )
}

column_label <- function(y, k, arg) {
  name <- colnames(y)[k]
  sprintf("%s[, %s]", arg, if (length(name) == 0 || name %in% c("", NA)) k else deparse1(name))
}

response_names <- function(responses) {
  fill_names(responses$names, length(responses$columns), "y")
}

read_response_rho <- function(rho, responses) {
  size <- length(responses$columns)
  given <- names(drop(rho))
  rho <- check_rho(rho)
  names <- if (!is.null(given)) response_names(responses)
  is_named <- !is.null(responses$names) || all(given %in% names)
  index <- if (is_named) align_names(given, names, size, "rho", "response")
  if (is.null(index)) {
    return(check_length(rho, "rho", size, "response", recycle = TRUE))
  }
  if (length(index) < size) {
    abort_input(c(
      "{.arg rho} has no value for the response {.code {names[-index][1]}}.",
      i = "Name every response, or give one value without a name."
    ))
  }
  rho[order(index)]
}
