# A problem is a plain list, which the core reads and results keep. A *sample* is a problem that has
# its data, and as yet no penalty or constraints.

# The fields of a sample, which all code may read. pose_problem() adds those of the penalty and the
# constraints. Each is always present, so that `$` never matches a longer name. A family or a kind
# of input may add fields of its own, which only its files read.
new_sample <- function(...) {
  sample <- list(
    # The rows. `x` is NULL for the identity. `nobs` counts the observations with weight, which for
    # moments are not the `n` rows of `x`.
    n = NULL, p = NULL, x = NULL, y = NULL, weights = NULL, offset = NULL, names = NULL,
    nobs = NULL, total_weight = NULL, log_weight = 0, per_row = NULL, intercept = FALSE,
    # From the family: the labels of any `classes`, and the `layout` of several linear predictors.
    family = "gaussian", trials = NULL, classes = NULL, layout = NULL, huber_delta = NULL,
    # From the kind of input: a formula's `model`, a signal's `axis` and `gaps`, the `means` and
    # `scale` of moments, or the `transformed` problem that the core solves in place of this one.
    # `extra_df` counts parameters that were taken out before the core saw the rows.
    kind = "matrix", model = NULL, axis = NULL, gaps = NULL, means = NULL, scale = NULL,
    transformed = NULL, extra_df = 0,
    # A given quadratic adds `linear' beta + constant` to the loss. The `flat_slope` is the part of
    # `linear` that lies where `x` has no curvature.
    linear = NULL, constant = NULL, flat_slope = NULL,
    # The kind of `penalty`, and what `standardize` weighs: "none", "columns" or "all". The
    # `plain_factor` is `penalty_factor` before any `row_scale` or other weight was put into it. The
    # first `common_rows` of `D` share their units. The default grid may have a `depth` of its own.
    penalty = "lasso", concavity = NULL, scaling = "none", plain_factor = NULL, row_scale = NULL,
    common_rows = 0, depth = NULL,
    # How it is solved, and whether it holds terms that an earlier fit did not choose.
    method = "auto", control = NULL, is_refit = FALSE
  )
  set_fields(sample, list(...))
}

set_fields <- function(problem, fields) {
  replace(problem, names(fields), fields)
}

row_weights <- function(problem) {
  problem$weights %||% rep(1, problem$n)
}

weighted_totals <- function(values, weights) {
  counted <- weights > 0
  colSums(weights[counted] * values[counted, , drop = FALSE])
}

has_intercept <- function(problem) {
  problem$intercept || !is.null(problem$means)
}

term_names <- function(problem, index = seq_len(problem$p)) {
  fill_names(problem$names, problem$p, index = index)
}

# The problem that the core is given, to which multipliers belong.
solved_problem <- function(problem) {
  inner <- problem$transformed$problem
  if (is.null(inner)) problem else set_fields(inner, problem[c("method", "control")])
}

`solved_problem<-` <- function(problem, value) {
  if (is.null(problem$transformed)) {
    return(value)
  }
  problem$transformed$problem <- value
  problem
}

# The problem as the exact solver takes it, with no other method and no transformation.
direct_problem <- function(problem) {
  set_fields(problem, list(method = "auto", transformed = NULL))
}

# How far below its top the default grid goes.
grid_depth <- function(problem) {
  problem$depth %||% if (problem$nobs < problem$p) 1e-2 else 1e-4
}

# Multiplies the penalty factors `by` weights that are learnt from the data.
reweigh <- function(problem, by) {
  plain <- problem$plain_factor %||% problem$penalty_factor
  set_fields(problem, list(penalty_factor = problem$penalty_factor * by, plain_factor = plain))
}

unweigh <- function(problem) {
  if (is.null(problem$plain_factor)) {
    return(problem)
  }
  plain <- list(penalty_factor = problem$plain_factor, plain_factor = NULL, depth = NULL)
  set_fields(problem, plain)
}

check_dense <- function(problem, n_rows, n_columns, what) {
  check_memory(
    8 * n_rows * n_columns,
    problem$control$max_memory,
    paste(what, "at", count_of(n_columns, "value"), "of rho"),
    "Ask for fewer values of {.arg rho}."
  )
}

# A family with several linear predictors for each row gives a `layout`: the labels of `all` those
# classes, and the position of any `reference`, which has no coefficients. Values are stacked class
# after class, with a column for each rho. Classes may have another `noun`, and have the same offset
# if the layout `shares_rows`.

class_noun <- function(problem) {
  problem$layout$noun %||% "class"
}

# The classes that have an offset of their own, if any.
offset_classes <- function(layout) {
  if (is.null(layout$shares_rows)) layout$all
}

# The classes that have coefficients.
coefficient_classes <- function(problem) {
  layout <- problem$layout
  if (is.null(layout$reference)) layout$all else layout$all[-layout$reference]
}

count_classes <- function(problem) {
  max(length(coefficient_classes(problem)), 1L)
}

class_blocks <- function(values, n_classes) {
  n <- nrow(values) / n_classes
  lapply(seq_len(n_classes), function(class) values[(class - 1) * n + seq_len(n), , drop = FALSE])
}

# Values with the zeros of a reference class, which are missing where the others are.
with_reference <- function(values, problem) {
  if (is.null(problem$layout$reference)) {
    return(values)
  }
  blocks <- class_blocks(values, count_classes(problem))
  do.call(rbind, append(blocks, list(0 * abs(blocks[[1]])), problem$layout$reference - 1))
}

# An offset with a column for every class, as one of the log odds.
against_reference <- function(offset, problem) {
  class <- problem$layout$reference
  if (is.null(offset) || is.null(class)) {
    return(offset)
  }
  offset[, -class, drop = FALSE] - offset[, class]
}

with_class <- function(names, problem, class) {
  classes <- coefficient_classes(problem)
  if (is.null(classes)) names else sprintf("%s [%s]", names, as.character(classes)[class])
}

# Gives values that are stacked class after class, with a column per rho, their public shape: a
# vector, a matrix or an array, without the dimensions that have only one class or one rho.
shape_values <- function(values, names, classes, rho) {
  sizes <- c(length(values) / max(length(classes), 1) / length(rho), length(classes), length(rho))
  labels <- list(names, as.character(classes), format_number(rho, 6))
  kept <- c(TRUE, sizes[-1] > 1)
  if (sum(kept) == 1) {
    return(stats::setNames(as.vector(values), names))
  }
  array(values, sizes[kept], labels[kept])
}

# The same for values of the classes that have coefficients, to which a reference adds its zeros.
shape_classes <- function(values, names, problem, rho) {
  values <- with_reference(matrix(values, ncol = length(rho)), problem)
  shape_values(values, names, problem$layout$all, rho)
}

stored_model <- function(result) {
  problem_of(result)$model %||%
    abort_input("This model was fitted to a matrix, so it has no formula.")
}

# Of a fit, or of the fit that a chosen model holds.
problem_of <- function(result) {
  result[["problem"]] %||% result$fit$problem
}
