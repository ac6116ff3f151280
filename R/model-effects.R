# The effect of a term: its part of the linear predictor, as a function of one variable.
#
# An effect is a list of `at`, the levels or the distinct observed values in order, and `basis`,
# whose rows times the term's coefficients are the effect there.

# NULL for a term that is not a function of one variable, such as a matrix of measurements, and for
# a structured term, which knows its own effect.
term_effect <- function(sample, term) {
  model <- sample$model
  if (!is.null(structured_term(model, term))) {
    return(NULL)
  }
  columns <- term_columns(model, term)
  variables <- term_variables(model, term)
  along <- if (length(variables) == 1) effect_variable(model, variables)
  if (is.null(along) && length(columns) == 1) {
    along <- sample$x[, columns]
  }
  if (!is.null(along)) effect_along(sample$x, columns, along)
}

effect_along <- function(x, columns, along) {
  key <- as.double(unclass(along))
  rows <- which(!duplicated(key) & is.finite(key))
  rows <- rows[order(key[rows])]
  basis <- unname(as.matrix(x[rows, columns, drop = FALSE]))
  # Entries that are not finite are reported when the design is read.
  finite <- is.finite(rowSums(basis))
  list(at = unname(along[rows[finite]]), basis = basis[finite, , drop = FALSE])
}

# How a factor's columns stand for its levels: "levels" if each level has its own, "treatment" if
# all but the first have, and otherwise "other".
effect_coding <- function(effect) {
  basis <- effect$basis
  skipped <- nrow(basis) - ncol(basis)
  indicates <- is.factor(effect$at) &&
    skipped %in% 0:1 &&
    all(basis == (row(basis) == col(basis) + skipped))
  if (indicates) c("levels", "treatment")[skipped + 1] else "other"
}

# Whether a term's coefficients belong to contrasts or basis functions, and so mean little singly.
has_coded_columns <- function(sample, term) {
  model <- sample$model
  if (!is.null(structured_term(model, term))) {
    return(FALSE)
  }
  variables <- term_variables(model, term)
  if (length(variables) == 1 && is_discrete(model$frame[[variables]])) {
    return(effect_coding(term_effect(sample, term)) == "other")
  }
  is_coded <- function(variable) {
    contrasts <- model$contrasts[[names(model$frame)[variable]]]
    if (is.null(contrasts)) {
      return(is_basis(model, variable))
    }
    attr(model$terms, "factors")[variable, term] == 1 &&
      !(all(contrasts %in% 0:1) || all(contrasts %in% c("contr.treatment", "contr.SAS")))
  }
  any(vapply(variables, is_coded, NA))
}

is_basis <- function(model, variable) {
  value <- model$frame[[variable]]
  if (NCOL(value) <= 1) {
    return(FALSE)
  }
  inherits(value, c("basis", "poly")) ||
    called_name(variable_call(model, variable)) %in% c("bs", "ns", "poly", "polym")
}

variable_call <- function(model, variable) {
  attr(model$terms, "predvars")[[variable + 1]]
}

# For each fitted row, the level or the number of which a column of the model frame is a function:
# `x` for `log(x)` and `bs(x)`. NULL if there is none.
effect_variable <- function(model, variable) {
  value <- model$frame[[variable]]
  if (is_discrete(value)) {
    return(if (is.factor(value)) value else factor(value))
  }
  if (is.null(model$source)) {
    return(model$along[[names(model$frame)[variable]]])
  }
  expr <- variable_call(model, variable)
  inputs <- row_inputs(expr, model)
  along <- if (length(inputs) == 1) sole_variable(expr, inputs[[1]], model)
  if (is.null(along) && is_basis(model, variable) && is.call(expr)) {
    # A basis of something computed, such as `bs(a / b)`.
    arguments <- Filter(function(arg) length(expression_inputs(arg)) > 0, as.list(expr)[-1])
    arguments <- keep_longest(arguments, model)
    along <- if (length(arguments) == 1) sole_variable(expr, arguments[[1]], model)
  }
  along
}

sole_variable <- function(expr, input, model) {
  value <- evaluate_input(input, model)
  if (identical(expr, input) && inherits(value, c("basis", "poly"))) {
    value <- basis_variable(value)
  }
  if (!is_quantity(value) || !acts_by_row(expr, input, value, model)) {
    return(NULL)
  }
  at_fitted_rows(value, model)
}

# The variable of a basis that was built beforehand, which is a linear function of its columns.
basis_variable <- function(basis) {
  if (inherits(basis, "poly")) {
    return(if (!anyDuplicated(attr(basis, "degree"))) basis[, 1])
  }
  ends <- attr(basis, "Boundary.knots")
  if (length(ends) != 2) {
    return(NULL)
  }
  grid <- c(seq(ends[1], ends[2], length.out = 10 * ncol(basis)), attr(basis, "knots"))
  line <- tryCatch(
    stats::lm.fit(cbind(1, predict(basis, grid)), grid),
    error = function(error) NULL
  )
  if (!is.null(line) && max(abs(line$residuals)) <= 1e-8 * diff(ends)) {
    drop(cbind(1, basis) %*% replace(line$coefficients, is.na(line$coefficients), 0))
  }
}

# Lags and running sums are functions of other rows, which shows when the rows are shuffled.
acts_by_row <- function(expr, input, value, model) {
  if (identical(expr, input)) {
    return(TRUE)
  }
  rows <- seq_len(min(length(value), 1000))
  shuffle <- order(-rows %% 3, -rows)
  evaluate <- function(rows) {
    result <- evaluate_input(replace_input(expr, input, value[rows]), model)
    if (NROW(result) == length(rows)) matrix(as.double(result), length(rows))
  }
  plain <- evaluate(rows)
  is.null(plain) || isTRUE(all.equal(plain[shuffle, , drop = FALSE], evaluate(shuffle)))
}

replace_input <- function(expr, input, value) {
  if (identical(expr, input)) {
    return(value)
  }
  if (!is.call(expr)) {
    return(expr)
  }
  as.call(c(expr[[1]], lapply(as.list(expr)[-1], replace_input, input, value)))
}

# The inputs of an expression that have a value for each row, unlike knots or a degree.
row_inputs <- function(expr, model) {
  keep_longest(unique(expression_inputs(expr)), model)
}

keep_longest <- function(inputs, model) {
  sizes <- vapply(inputs, function(input) NROW(evaluate_input(input, model)), 0)
  inputs[sizes == max(sizes, 1)]
}

evaluate_input <- function(expr, model) {
  try_in_data(expr, model$source$data, environment(model$terms))
}

# Puts a variable through `subset` and `na.action`, as the model frame was.
at_fitted_rows <- function(value, model) {
  data <- model$source$data
  index <- data.frame(row = seq_along(value))
  if (is.data.frame(data) && nrow(data) == length(value)) {
    index <- structure(index, row.names = .row_names_info(data, 0L))
  }
  if (!is.null(model$source$subset)) {
    index <- index[model$source$subset, , drop = FALSE]
  }
  rows <- if (is.null(model$omitted)) index$row else index$row[-model$omitted]
  if (length(rows) != nrow(model$frame)) {
    rows <- index$row[match(rownames(model$frame), rownames(index))]
  }
  if (!anyNA(rows)) value[rows]
}
