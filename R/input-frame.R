# The model frame: a formula's variables, evaluated in the data and checked.

read_frame <- function(terms, data, subset, per_row, na.action) {
  frame <- as_input_error(
    full_frame(terms, data, subset, per_row),
    "The formula cannot be evaluated in the data.",
    if (is.null(data)) no_data_hint
  )
  clean_frame(frame, na.action)
}

full_frame <- function(terms, data, subset, per_row) {
  mask <- if (is.environment(data)) as.list(data) else as.list(data)[nzchar(names(data))]
  evaluate <- function(quosure) {
    eval(rlang::quo_get_expr(quosure), mask, rlang::quo_get_env(quosure))
  }
  extras <- Filter(Negate(is.null), lapply(c(list(subset = subset), per_row), evaluate))
  rlang::inject(stats::model.frame(terms, data, na.action = stats::na.pass, !!!extras))
}

clean_frame <- function(frame, na.action) {
  for (column in seq_along(frame)) {
    check_not_empty(frame[[column]], names(frame)[column])
  }
  terms <- attr(frame, "terms")
  frame <- as_input_error(
    match.fun(na.action %||% stats::na.pass)(frame),
    "`na.action` failed."
  )
  if (nrow(frame) == 0) {
    abort_input("No rows are left after {.arg subset} and {.arg na.action}.")
  }
  variables <- seq_len(length(attr(terms, "variables")) - 1)
  categorical <- vapply(frame, is_categorical, NA)
  for (column in intersect(variables, which(categorical))) {
    value <- frame[[column]]
    if (column > 1) {
      check_categorical(value, names(frame)[column])
    }
    if (is.factor(value) && !all(levels(value) %in% value)) {
      frame[[column]] <- droplevels(value)
      if (!is.null(attr(value, "contrasts"))) {
        warn_conlasso(
          "unused",
          c(
            "The contrasts of {.code {names(frame)[column]}} were dropped with its unused levels.",
            i = "Set them after {.fn droplevels}, or name them in {.arg contrasts}."
          )
        )
      }
    }
  }
  attr(frame, "terms") <- terms
  frame
}

is_categorical <- function(value) {
  is.factor(value) || is.character(value)
}
