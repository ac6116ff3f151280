# A formula and a data frame become a design matrix, as in lm().

no_data_hint <- "No data were given. Write {.code data = } in full: {.arg d} goes with {.arg C}."

# `per_row` holds quosures, which are evaluated in the data and keep step with its rows.
read_formula <- function(formula, data, subset, na.action, contrasts, per_row, family, max_memory) {
  if (length(formula) != 3) {
    abort_input("The formula needs a response on its left, as in {.code y ~ .}.")
  }
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_expected(data, "data", "a data frame")
  }
  terms <- model_terms(formula, data, family)
  frame <- as_input_error(
    full_frame(terms, data, subset, per_row),
    "The formula cannot be evaluated in the data.",
    if (is.null(data)) no_data_hint
  )
  frame <- clean_frame(frame, na.action)
  terms <- attr(frame, "terms")
  check_contrasts(contrasts, frame)
  check_memory(
    8 * nrow(frame) * design_width(terms, frame),
    max_memory,
    "the formula's dense design matrix",
    "Build a sparse {.arg x}, for example with {.fn Matrix::sparse.model.matrix}."
  )
  design <- as_input_error(
    model_design(terms, frame, contrasts),
    "The design matrix cannot be built."
  )
  labels <- setdiff(names(per_row), c("weights", "offset"))
  list(
    x = design$x,
    y = stats::model.response(frame),
    response = names(frame)[1],
    intercept = family != "cox" && attr(terms, "intercept") == 1,
    per_row = c(
      list(offset = stats::model.offset(frame)),
      lapply(rlang::set_names(setdiff(names(per_row), "offset")), function(name) {
        frame[[paste0("(", name, ")")]]
      })
    ),
    model = list(
      terms = terms,
      assign = design$assign,
      contrasts = design$contrasts,
      levels = stats::.getXlevels(terms, frame),
      columns = names(data),
      offset = rlang::quo_get_expr(per_row$offset),
      omitted = attr(frame, "na.action"),
      frame = replace(frame, sprintf("(%s)", labels), NULL)
    )
  )
}

full_frame <- function(terms, data, subset, per_row) {
  mask <- if (is.environment(data)) as.list(data) else as.list(data)[nzchar(names(data))]
  evaluate <- function(quosure) {
    eval(rlang::quo_get_expr(quosure), mask, rlang::quo_get_env(quosure))
  }
  extras <- Filter(Negate(is.null), lapply(c(list(subset = subset), per_row), evaluate))
  rlang::inject(stats::model.frame(terms, data, na.action = stats::na.pass, !!!extras))
}

model_terms <- function(formula, data, family) {
  variables <- all.vars(formula)
  repeated <- names(data)[duplicated(names(data))]
  if (!"." %in% variables) {
    repeated <- intersect(repeated, variables)
  }
  if (length(repeated) > 0) {
    abort_input(c(
      "More than one column of the data is called {.code {repeated[1]}}.",
      i = "Give each its own name, for example with {.fn make.unique}."
    ))
  }
  specials <- if (family == "cox") c("strata", "cluster", "tt", "frailty")
  terms <- as_input_error(
    stats::terms(formula, specials = specials, data = data),
    "The formula cannot be read.",
    if (is.null(data)) {
      no_data_hint
    } else if (length(data) > 10000) {
      "R's formulas cannot hold so many columns: pass them as {.arg x}, with {.arg y}."
    }
  )
  if (length(attr(terms, "term.labels")) == 0) {
    abort_input("The formula has no predictors, so there is nothing to penalise.")
  }
  if (length(unlist(attr(terms, "specials"))) > 0) {
    abort_input("The Cox family has no {.fn {specials}} terms.")
  }
  if (family == "cox") {
    # The baseline hazard stands in for an intercept, so factors are coded as if there were one.
    attr(terms, "intercept") <- 1L
  }
  drop_unused_variables(terms)
}

# After `y ~ . - id`, R would still drop rows where `id` is missing, and want it in new data.
drop_unused_variables <- function(terms) {
  factors <- attr(terms, "factors")
  offsets <- attr(terms, "offset")
  used <- sort(unique(c(1, offsets, which(rowSums(factors) > 0))))
  attr(terms, "factors") <- factors[used, , drop = FALSE]
  attr(terms, "variables") <- attr(terms, "variables")[c(1, used + 1)]
  attr(terms, "offset") <- if (!is.null(offsets)) match(offsets, used)
  terms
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

check_contrasts <- function(contrasts, frame) {
  if (is.null(contrasts)) {
    return(invisible())
  }
  if (!is.list(contrasts) || !rlang::is_named(contrasts)) {
    abort_expected(contrasts, "contrasts", "a list named by factors")
  }
  match_names(names(contrasts), names(frame), "`contrasts`", "variable")
}

# The number of columns that model.matrix() will make, if every factor loses its first level.
design_width <- function(terms, frame) {
  coding <- attr(terms, "factors")
  width <- function(value) if (is_categorical(value)) length(unique(value)) - 1 else NCOL(value)
  variables <- vapply(frame[seq_len(nrow(coding))], width, 0)
  widths <- rep(1, ncol(coding))
  for (variable in which(variables > 1)) {
    widths <- widths * variables[variable]^(coding[variable, ] > 0)
  }
  sum(widths)
}

is_categorical <- function(value) {
  is.factor(value) || is.character(value)
}

model_design <- function(terms, frame, contrasts) {
  full <- stats::model.matrix(terms, frame, contrasts)
  assign <- attr(full, "assign")
  list(
    x = full[, assign > 0, drop = FALSE],
    assign = assign[assign > 0],
    contrasts = attr(full, "contrasts")
  )
}

# The design and the offset of new data. Rows with missing values are kept.
new_model_rows <- function(model, data, use_offset_argument) {
  terms <- stats::delete.response(model$terms)
  offset <- if (use_offset_argument) model$offset
  needed <- intersect(c(all.vars(attr(terms, "variables")), all.vars(offset)), model$columns)
  absent <- setdiff(needed, names(data))
  if (length(absent) > 0) {
    abort_input("The new data have no {cli::qty(absent)}column{?s} {.code {absent}}.")
  }
  context <- "The new data do not fit the model's formula."
  frame <- as_input_error(stats::model.frame(terms, data, na.action = stats::na.pass), context)
  for (name in names(model$levels)) {
    frame[[name]] <- as_known_levels(frame[[name]], model$levels[[name]], name)
  }
  as_input_error(stats::.checkMFClasses(attr(terms, "dataClasses"), frame), context)
  offsets <- list(
    stats::model.offset(frame),
    as_input_error(eval(offset, data, environment(terms)), context, "Give {.arg newoffset}.")
  )
  list(x = model_design(terms, frame, model$contrasts)$x, offsets = offsets)
}

as_known_levels <- function(value, levels, name) {
  unseen <- setdiff(as.character(value[!is.na(value)]), levels)
  if (length(unseen) > 0) {
    abort_input(c(
      "{.code {name}} has {cli::qty(unseen)}{?a new level/new levels}: {.val {unseen}}.",
      i = "The known levels are {.val {levels}}."
    ))
  }
  factor(as.character(value), levels, exclude = NULL)
}
