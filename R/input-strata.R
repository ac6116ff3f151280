# The strata of a Cox formula. They are no columns of the design, but stay in the formula itself, so
# that update() keeps them.

is_strata_call <- function(expr, env) {
  special_name(expr, env, "cox") %in% special_terms$strata$functions
}

# The formula's environment, with strata() where it is named and survival is not attached.
strata_environment <- function(formula) {
  env <- environment(formula) %||% baseenv()
  count <- function(names) sum(names == "strata")
  is_named <- count(all.names(formula)) > count(all.vars(formula, unique = FALSE))
  if (!is_named || exists("strata", env, mode = "function")) {
    return(environment(formula))
  }
  rlang::check_installed("survival", "to read `strata()`.")
  list2env(list(strata = survival::strata), parent = env)
}

# The columns that are strata as they stand, and so nothing for a dot to stand for.
strata_columns <- function(formula) {
  env <- environment(formula) %||% baseenv()
  calls <- Filter(function(expr) is_strata_call(expr, env), split_sum(formula[[3]])$terms)
  arguments <- unlist(lapply(calls, function(expr) Filter(is.name, as.list(expr)[-1])))
  vapply(arguments, as.character, "")
}

# Moves the calls to the attribute `strata`, named by their labels, and drops their own terms. In an
# interaction they remain, and give each stratum a coefficient, as in coxph().
separate_strata <- function(terms) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0) {
    return(terms)
  }
  variables <- stats::setNames(as.list(attr(terms, "variables"))[-1], rownames(factors))
  is_strata <- rowSums(factors) > 0 &
    vapply(variables, is_strata_call, NA, environment(terms) %||% baseenv())
  if (any(is_strata)) {
    kept <- colSums(factors[!is_strata, , drop = FALSE]) > 0
    attr(terms, "strata") <- variables[is_strata]
    attr(terms, "factors") <- factors[, kept, drop = FALSE]
    attr(terms, "term.labels") <- attr(terms, "term.labels")[kept]
    attr(terms, "order") <- attr(terms, "order")[kept]
  }
  terms
}

# Gives each row's stratum in the data, from the terms and from the response. As a column of the
# model frame it keeps step with `subset` and `na.action`.
strata_quosure <- function(terms) {
  carried <- bquote(base::attr(base::suppressWarnings(.(terms[[2]])), "strata"))
  expr <- as.call(c(cross_strata, unname(attr(terms, "strata")), carried))
  rlang::new_quosure(expr, environment(terms) %||% baseenv())
}

cross_strata <- function(...) {
  parts <- Filter(Negate(is.null), list(...))
  if (length(parts) > 0) {
    interaction(lapply(parts, as_valid_factor), drop = TRUE, sep = ", ", lex.order = TRUE)
  }
}

# The variables of computed strata, such as `strata(age > median(age))`, in every row of the data.
# NULL if every stratum is a plain variable.
strata_inputs <- function(terms, data) {
  calls <- attr(terms, "strata")
  if (!any(vapply(calls, function(expr) any(vapply(as.list(expr)[-1], is.call, NA)), NA))) {
    return(NULL)
  }
  env <- environment(terms) %||% baseenv()
  names <- rlang::set_names(unique(unlist(lapply(calls, all.vars))))
  size <- NROW(if (is.data.frame(data)) data else try_in_data(terms[[2]], data, env))
  values <- lapply(names, function(name) try_in_data(as.name(name), data, env))
  Filter(function(value) is.atomic(value) && is.null(dim(value)) && length(value) == size, values)
}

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
  warn_labels(newstrata[!is.na(newstrata)], name)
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
