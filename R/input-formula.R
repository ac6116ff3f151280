# A formula and a data frame become a design matrix, as in lm().

no_data_hint <- "No data were given. Write {.code data = } in full: {.arg d} goes with {.arg C}."

# `per_row` holds quosures, which are evaluated in the data and keep step with its rows.
read_formula <- function(formula, data, subset, na.action, contrasts, per_row, family, max_memory) {
  if (length(formula) != 3) {
    abort_input("The formula needs a response on its left, as in {.code y ~ .}.")
  }
  data <- read_wide_integers(read_container(data))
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
  check_contrasts(contrasts, frame, read$structured)
  model <- list(terms = terms, frame = frame, structured = read$structured, contrasts = contrasts)
  design <- settle_design(model, max_memory)
  model <- c(
    design$model[c("terms", "assign", "contrasts", "levels", "structured")],
    list(
      declared = read$declared[intersect(names(read$declared), names(design$model$levels))],
      columns = names(data),
      offset = rlang::quo_get_expr(per_row$offset),
      has_offset = "(offset)" %in% names(frame),
      prototypes = variable_prototypes(terms, rlang::quo_get_expr(per_row$offset), data),
      strata_inputs = strata_inputs(terms, data),
      source = list(data = data, subset = subset),
      omitted = attr(frame, "na.action"),
      frame = replace(frame, sprintf("(%s)", labels), NULL)
    )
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

# The design `x` of a model's frame, and the `model` with what those rows settle: the knots and
# levels of its terms, and the columns of each.
settle_design <- function(model, max_memory = memory_limit()) {
  frame <- model$frame
  structured <- settle_terms(model$structured, frame)
  check_memory(
    8 * nrow(frame) * design_width(model$terms, stand_in_frame(frame, structured)),
    max_memory,
    "the formula's dense design matrix",
    "Build a sparse {.arg x}, for example with {.fn Matrix::sparse.model.matrix}."
  )
  design <- as_input_error(
    model_design(model$terms, frame, model$contrasts, structured),
    "The design matrix cannot be built."
  )
  levels <- stats::.getXlevels(model$terms, frame)
  levels[term_field(structured, "label")] <- NULL
  structured <- lapply(structured, function(term) {
    replace(term, "columns", list(which(design$assign == term$index)))
  })
  settled <- c(design[c("assign", "contrasts")], list(levels = levels, structured = structured))
  list(x = design$x, model = replace(model, names(settled), settled))
}

# The model as a result keeps it, without the user's data. If other rows could settle it otherwise,
# it keeps the `settings` that pose its problem again, and the variable that each shape may follow.
keep_model <- function(model, settings) {
  if (length(model$declared) > 0 || any(vapply(model$structured, is_effect, NA))) {
    model$settings <- settings
    variables <- seq_len(nrow(attr(model$terms, "factors")))[-1]
    is_computed <- function(k) is.call(variable_call(model, k)) && is_quantity(model$frame[[k]])
    shaped <- if (!is.null(settings$constraints)) Filter(is_computed, variables)
    for (k in setdiff(shaped, term_field(model$structured, "variable", 0L))) {
      model$along[[names(model$frame)[k]]] <- effect_variable(model, k)
    }
  }
  model$source <- NULL
  model
}

# data.table reads large integers as bit64's, whose bits R's model matrices take for doubles.
read_wide_integers <- function(data) {
  for (column in if (is.list(data)) which(vapply(data, inherits, NA, "integer64"))) {
    data[[column]] <- from_integer64(data[[column]])
  }
  data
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
