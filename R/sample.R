# The data of a problem, in the one form that every kind of input is brought to.

# Every field is always present, so that `$` never matches a longer name.
new_sample <- function(...) {
  sample <- list(
    kind = "rows",
    n = NULL,
    p = NULL,
    x = NULL,
    y = NULL,
    event = NULL,
    start_time = NULL,
    strata = NULL,
    strata_levels = NULL,
    weights = NULL,
    offset = NULL,
    intercept = FALSE,
    scale = NULL,
    trials = NULL,
    classes = NULL,
    reference = NULL,
    has_reference = FALSE,
    names = NULL,
    nobs = NULL,
    total_weight = NULL,
    log_weight = 0,
    extra_df = 0,
    per_row = NULL,
    model = NULL,
    means = NULL,
    original = NULL,
    gaps = NULL,
    axis = NULL
  )
  fields <- list(...)
  sample[names(fields)] <- fields
  sample
}

# The number of linear predictors per observation.
count_classes <- function(problem) {
  NCOL(problem$y)
}

row_weights <- function(problem) {
  problem$weights %||% rep(1, problem$n)
}

has_intercept <- function(problem) {
  problem$intercept || !is.null(problem$means)
}

# The problem in the user's coordinates, which differ only for a transformed generalized lasso.
user_problem <- function(problem) {
  problem$original %||% problem
}

# The classes that have coefficients of their own.
coefficient_classes <- function(problem) {
  classes <- predicted_classes(problem)
  if (is.null(problem$reference)) classes else classes[-problem$reference$class]
}

# The classes that results have a dimension for, which include a reference.
predicted_classes <- function(problem) {
  if (is.matrix(problem$y)) problem$classes
}
