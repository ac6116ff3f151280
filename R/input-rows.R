# A design, a response, weights and offsets, checked against each other.

read_rows <- function(x, y, family, intercept, per_row, model = NULL, response_name = "y") {
  if (family == "cox" && intercept) {
    abort_input("The Cox family has no intercept: its baseline hazard takes that place.")
  }
  row_names <- given_row_names(y)
  if (is.data.frame(y) && ncol(y) == 1) {
    y <- y[[1]]
  }
  if (family != "cox") {
    refuse_survival(y, response_name)
  }
  refuse_own_penalty(x, "x")
  signal <- if (is.null(x)) read_signal(y, per_row, family, response_name)
  if (!is.null(signal)) {
    y <- signal$y
    per_row <- signal$per_row
  }
  response <- family_entry(family)$read(y, response_name)
  n <- NROW(response$y)
  if (!is.null(x)) {
    x <- as_numeric_matrix(x, "x")
  }
  check_dimensions(x, n)
  if (is.null(model)) {
    warn_row_order(c(list(x = rownames(x), y = row_names), lapply(per_row, given_row_names)))
  }
  weights <- read_weights(per_row$weights, n, response$trials)
  counted <- if (is.null(weights)) n else sum(weights > 0)
  if (family == "cox" && sum(response$event * (weights %||% 1)) == 0) {
    abort_input("{.arg {response_name}} has no events, so the Cox model cannot be fitted.")
  }
  strata <- if (family == "cox") {
    read_strata(if (is.null(model)) attr(y, "strata") else per_row$strata, n)
  }
  new_sample(
    n = n,
    p = if (is.null(x)) n else ncol(x),
    x = x,
    y = response$y,
    event = response$event,
    start_time = response$start_time,
    strata = strata$index,
    strata_levels = strata$levels,
    weights = weights,
    offset = read_offset(per_row$offset, "offset", n, if (is.matrix(response$y)) response$classes),
    intercept = intercept,
    trials = response$trials,
    classes = response$classes,
    names = if (is.null(x)) identity_names(y) else colnames(x),
    nobs = counted,
    total_weight = if (is.null(weights)) n else sum(weights),
    log_weight = if (is.null(weights)) 0 else sum(log(weights[weights > 0])),
    per_row = per_row[setdiff(names(per_row), c("weights", "offset", "strata"))],
    model = model,
    gaps = signal$gaps,
    axis = signal$axis
  )
}

check_dimensions <- function(x, n) {
  if (!is.null(x) && nrow(x) != n) {
    abort_input(c(
      "{.arg x} has {nrow(x)} row{?s}, but {.arg y} has {n} observation{?s}.",
      i = if (ncol(x) == n) "Observations go in rows: did you mean {.code t(x)}?"
    ))
  }
  if (n == 0) {
    abort_input("There are no observations: {.arg y} is empty.")
  }
  if (!is.null(x) && ncol(x) == 0) {
    abort_input("{.arg x} has no columns.")
  }
}

identity_names <- function(y) {
  if (is.null(dim(y)) && !anyDuplicated(names(y))) names(y)
}

read_weights <- function(weights, n, trials = NULL) {
  if (!is.null(weights)) {
    weights <- unname(check_length(check_numbers(weights, "weights", 0), "weights", n, "row"))
  }
  if (!is.null(trials)) {
    weights <- trials * (weights %||% 1)
  }
  if (!is.null(weights) && !any(weights > 0)) {
    abort_input("Every observation has weight zero, so there is nothing to fit.")
  }
  weights
}

# `classes` is NULL unless each class has an offset of its own.
read_offset <- function(offset, arg, n, classes) {
  if (is.null(offset)) {
    return(NULL)
  }
  if (is.null(classes)) {
    return(unname(check_length(check_numbers(offset, arg), arg, n, "row")))
  }
  offset <- check_finite_matrix(as.matrix(as_numeric_matrix(offset, arg)), arg)
  if (!identical(dim(offset), c(n, length(classes)))) {
    abort_expected(offset, arg, paste("a matrix of", n, "rows and a column for each class"))
  }
  # Names that are not those of the classes, as on columns of a design, are incidental.
  index <- match(as.character(classes), colnames(offset))
  unname(if (anyNA(index) || anyDuplicated(index)) offset else offset[, index, drop = FALSE])
}
