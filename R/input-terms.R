# The terms of a formula.

model_terms <- function(formula, data, family) {
  variables <- all.vars(formula)
  repeated <- names(data)[duplicated(names(data))]
  if (!"." %in% variables) {
    repeated <- intersect(repeated, variables)
  }
  refuse_repeated_columns(repeated)
  environment(formula) <- term_environment(formula)
  if (family == "cox") {
    environment(formula) <- strata_environment(formula)
  }
  hidden <- if (family == "cox") strata_columns(formula)
  formula[[3]] <- spell_offsets(formula[[3]], environment(formula) %||% baseenv())
  terms <- as_input_error(
    stats::terms(formula, data = dot_columns(formula, data, hidden)),
    "The formula cannot be read.",
    if (is.null(data)) {
      no_data_hint
    } else if (length(data) > 10000) {
      "R's formulas cannot hold so many columns: pass them as {.arg x}, with {.arg y}."
    }
  )
  if (family == "cox") {
    # The baseline hazard stands in for an intercept, so factors are coded as if there were one.
    attr(terms, "intercept") <- 1L
    terms <- separate_strata(terms)
  }
  if (length(attr(terms, "term.labels")) == 0) {
    abort_input("The formula has no predictors, so there is nothing to penalise.")
  }
  terms <- drop_unused_variables(terms)
  check_special_calls(terms, data, family)
  check_term_calls(terms)
  terms
}

refuse_repeated_columns <- function(repeated) {
  if (length(repeated) > 0) {
    abort_input(c(
      "More than one column of the data is called {.code {repeated[1]}}.",
      i = "Give each its own name, for example with {.fn make.unique}."
    ))
  }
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
