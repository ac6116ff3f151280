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
  subset <- evaluate_subset(subset, data)
  frame <- read_frame(terms, data, rlang::quo(!!subset), per_row, na.action)
  check_special_values(frame, family)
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
      has_offset = "(offset)" %in% names(frame),
      prototypes = variable_prototypes(terms, rlang::quo_get_expr(per_row$offset), data),
      source = list(data = data, subset = subset),
      omitted = attr(frame, "na.action"),
      frame = replace(frame, sprintf("(%s)", labels), NULL)
    )
  )
}

# Once only, since it may be random and the effect of a term needs the same rows again.
evaluate_subset <- function(subset, data) {
  if (rlang::quo_is_null(subset)) {
    return(NULL)
  }
  columns <- as.list(data)
  as_input_error(
    eval(rlang::quo_get_expr(subset), columns[nzchar(names(columns))], rlang::quo_get_env(subset)),
    "`subset` cannot be evaluated in the data.",
    if (is.null(data)) no_data_hint
  )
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

model_design <- function(terms, frame, contrasts) {
  full <- stats::model.matrix(terms, frame, contrasts)
  assign <- attr(full, "assign")
  list(
    x = full[, assign > 0, drop = FALSE],
    assign = assign[assign > 0],
    contrasts = attr(full, "contrasts")
  )
}
