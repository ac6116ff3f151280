# The strata of new rows.

# The number of each new row's stratum, from `newstrata` or else from the new data. It is NA where
# that is missing, and NULL if neither gives any.
read_new_strata <- function(problem, newdata, newstrata, n) {
  calls <- attr(problem$model$terms, "strata")
  needed <- unique(unlist(lapply(calls, all.vars)))
  data <- if (length(calls) > 0 && !is.null(newdata)) read_new_data(problem$model, newdata)
  name <- "newstrata"
  if (is.null(newstrata) && any(needed %in% names(data))) {
    refuse_absent_columns(intersect(needed, problem$model$columns), data)
    name <- toString(names(calls))
    newstrata <- compute_strata(problem, data, name)
  }
  if (is.null(newstrata)) {
    return(NULL)
  }
  if (!is.atomic(newstrata) || NCOL(newstrata) > 1) {
    abort_expected(newstrata, name, "a vector with one label per row")
  }
  check_length(newstrata, name, n, "row")
  warn_misread(misread(newstrata[!is.na(newstrata)], name, "labels"), name)
  as.integer(as_known_levels(plain_labels(newstrata), plain_labels(problem$strata_levels), name))
}

# strata() pads its labels to the widest that it is given, and quotes the names in them.
plain_labels <- function(labels) {
  gsub(" +(,|$)", "\\1", gsub("[`\\\\]", "", as_valid_text(as.character(labels))))
}

compute_strata <- function(problem, data, name) {
  model <- problem$model
  calls <- attr(model$terms, "strata")
  outside <- Find(function(expr) !follows_rows(expr, data, model), calls)
  if (!is.null(outside)) {
    abort_outside(outside, data, "Give the stratum of each new row as {.arg newstrata}.")
  }
  inputs <- model$strata_inputs
  if (length(inputs) > 0 && all(names(inputs) %in% names(data))) {
    return(strata_among_fitted(calls, inputs, data, environment(model$terms), name))
  }
  # Results that were stored without their inputs can only say that a stratum may have moved.
  expr <- as.call(c(cross_strata, unname(calls)))
  strata <- as_input_error(eval(expr, data, environment(model$terms)), new_data_context)
  fitted <- list(problem$strata_levels[problem$strata])
  warn_pooled_variable(list(expr), rlang::set_names(list(strata), name), fitted, data, model)
  strata
}

# Beside the fitted rows, new ones get the fit's breaks from `cut(age, 3)` and its codes from
# `factor(site)`. That holds if they move no fitted row, whether they come first or last.
strata_among_fitted <- function(calls, inputs, data, env, name) {
  strata_of <- function(rows) {
    data <- replace(as.list(data), names(rows), rows)
    parts <- lapply(unname(calls), settled_stratum, inputs, data, env)
    plain_labels(do.call(cross_strata, parts))
  }
  fitted <- as_input_error(strata_of(inputs), new_data_context)
  like <- lapply(inputs, prototype)
  new <- Map(conform_variable, .subset(data, names(inputs)), like, names(inputs))
  if (identical(new, inputs)) {
    return(fitted)
  }
  last <- as_input_error(strata_of(Map(c, inputs, new)), new_data_context)
  first <- as_input_error(strata_of(Map(c, new, inputs)), new_data_context)
  strata <- last[-seq_along(fitted)]
  if (!identical(last, c(fitted, strata)) || !identical(first, c(strata, fitted))) {
    warn_conlasso("model", c(
      "{.code {name}} depends on all the rows, and the new ones change it.",
      i = "To keep the meaning that it had in the fit, make it a column of the data, or give
           {.arg newstrata}."
    ))
  }
  strata
}

# strata() makes its labels from the text of its arguments, so their values go in under that text.
settled_stratum <- function(expr, inputs, data, env) {
  computed <- which(vapply(as.list(expr), is.call, NA)[-1]) + 1
  words <- as.character(expr)[computed]
  data[words] <- lapply(as.list(expr)[computed], function(argument) {
    eval(fix_summaries(argument, inputs, env), data, env)
  })
  expr[computed] <- rlang::syms(words)
  eval(expr, data, env)
}

# Puts the fitted value in the place of each summary of the rows, such as `median(age)`.
fix_summaries <- function(expr, inputs, env) {
  if (!any(all.vars(expr) %in% names(inputs)) || called_name(expr) %in% c("function", "~")) {
    return(expr)
  }
  value <- try_in_data(expr, inputs, env)
  if (is.atomic(value) && !is.null(value) && NROW(value) != length(inputs[[1]])) {
    return(value)
  }
  inner <- which(vapply(as.list(expr), is.call, NA)[-1]) + 1
  expr[inner] <- lapply(as.list(expr)[inner], fix_summaries, inputs, env)
  expr
}
