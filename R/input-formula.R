# A formula and a data frame become a design matrix, as in lm().

no_data_hint <- "No data were given. Write {.code data = } in full: {.arg d} goes with {.arg C}."

# `per_row` holds quosures, which are evaluated in the data and keep step with its rows.
read_formula <- function(formula, data, subset, na.action, contrasts, per_row, family, max_memory) {
  if (length(formula) != 3) {
    abort_input("The formula needs a response on its left, as in {.code y ~ .}.")
  }
  data <- read_container(data)
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_expected(data, "data", "a data frame")
  }
  terms <- model_terms(formula, data, family)
  subset <- evaluate_subset(subset, data)
  labels <- setdiff(names(per_row), c("weights", "offset"))
  if (family == "cox") {
    per_row$strata <- strata_quosure(terms)
  }
  read <- read_frame(terms, data, rlang::quo(!!subset), per_row, na.action)
  frame <- read$frame
  check_special_values(frame, family)
  terms <- attr(frame, "terms")
  structured <- settle_terms(read$structured, frame)
  check_contrasts(contrasts, frame, structured)
  check_memory(
    8 * nrow(frame) * design_width(terms, stand_in_frame(frame, structured)),
    max_memory,
    "the formula's dense design matrix",
    "Build a sparse {.arg x}, for example with {.fn Matrix::sparse.model.matrix}."
  )
  design <- as_input_error(
    model_design(terms, frame, contrasts, structured),
    "The design matrix cannot be built."
  )
  levels <- stats::.getXlevels(terms, frame)
  levels[term_field(structured, "label")] <- NULL
  model <- list(
    terms = terms,
    assign = design$assign,
    contrasts = design$contrasts,
    levels = levels,
    structured = lapply(structured, function(term) {
      c(term, list(columns = which(design$assign == term$index)))
    }),
    columns = names(data),
    offset = rlang::quo_get_expr(per_row$offset),
    has_offset = "(offset)" %in% names(frame),
    prototypes = variable_prototypes(terms, rlang::quo_get_expr(per_row$offset), data),
    strata_inputs = strata_inputs(terms, data),
    source = list(data = data, subset = subset),
    omitted = attr(frame, "na.action"),
    frame = replace(frame, sprintf("(%s)", labels), NULL)
  )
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
    model = locate_variables(model, read$size)
  )
}

# What only the user's data can tell, and a result needs later: which of their rows were fitted,
# and the variable `along` which each basis runs.
locate_variables <- function(model, size) {
  if (!is.null(model$source$subset)) {
    data <- model$source$data
    size <- NROW(if (is.data.frame(data)) data else evaluate_input(model$terms[[2]], model))
  }
  model$data_rows <- list(size = size, fitted = at_fitted_rows(seq_len(size), model))
  wide <- which(vapply(model$frame, is.matrix, NA)[seq_len(nrow(attr(model$terms, "factors")))])
  bases <- Filter(function(variable) variable > 1 && is_basis(model, variable), wide)
  model$along <- lapply(bases, effect_variable, model = model)
  model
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

check_contrasts <- function(contrasts, frame, structured) {
  if (is.null(contrasts)) {
    return(invisible())
  }
  if (!is.list(contrasts) || !rlang::is_named(contrasts)) {
    abort_expected(contrasts, "contrasts", "a list named by factors")
  }
  coded <- names(frame)[match_names(names(contrasts), names(frame), "`contrasts`", "variable")]
  refuse_arguments(
    c(contrasts = any(coded %in% term_field(structured, "label"))),
    "for a term with a penalty of its own, which has its own coding"
  )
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

model_design <- function(terms, frame, contrasts, structured) {
  full <- stats::model.matrix(terms, stand_in_frame(frame, structured), contrasts)
  assign <- attr(full, "assign")
  design <- list(
    x = full[, assign > 0, drop = FALSE],
    assign = assign[assign > 0],
    contrasts = attr(full, "contrasts")
  )
  if (length(structured) == 0) design else add_term_columns(design, structured, frame)
}
