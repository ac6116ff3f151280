#' Constraints by name
#'
#' Pass any of these, or a list of them, as `constraints` to a fitter. They add to `A`, `C`, `lower`
#' and `upper`, and their rows come after those of the matrices in [multipliers()]. Names given to
#' the list's elements label the constraints in [summary()][summary.classo_solution] and in errors.
#'
#' * `con_sum()`: the coefficients add up to `value`, within each group if `by` is given.
#' * `con_simplex()`: they are non-negative and add up to one.
#' * `con_bounds()`: each lies between `lower` and `upper`.
#' * `con_increasing()`, `con_decreasing()`: they never fall, or never rise, in the order of `on`.
#' * `con_convex()`, `con_concave()`: their slopes never fall, or never rise, in that order.
#'
#' # Formulas
#' A one-sided formula states one linear constraint with `==`, `<=` or `>=`, such as
#' `~ age + 2 * dose <= weight + 1`. It is parsed and never evaluated: every name is a coefficient,
#' and every number is written out (use [bquote()] to put a computed one in). Put backticks around
#' names that are not syntactic. Columns such as `log(dose)` or `age:dose` can be written as they
#' are. A sum can have thousands of terms, but operations can be nested at most 50 deep.
#'
#' # Factors
#' Constraints act on the columns of the design matrix. With treatment contrasts a factor's first
#' level has no column, so `con_increasing(on = "dose")` orders the other levels among themselves.
#' Add `con_bounds(0, on = "dose")` to keep them above the first.
#'
#' @param value The sum: one number, or one for each group of `by`, named or in the order of
#'   `levels(factor(by))`.
#' @param on Which coefficients: names, positions, a logical mask, or terms of the model's formula
#'   (as strings or as a one-sided formula). `NULL` is all of them.
#' @param by A group for each coefficient in `on`. If it has names, they are matched to those of the
#'   coefficients, and they are the default for `on`.
#' @param lower,upper One bound, or one for each coefficient in `on`, by position or by name.
#' @param positions Increasing positions of the coefficients, if they are not evenly spaced.
#' @param ... Must be empty.
#' @return An object of class `classo_constraint`, which a fitter turns into sparse rows.
#' @name constraints
#' @examples
#' fit <- classo(
#'   mpg ~ wt + qsec + drat + factor(cyl), mtcars,
#'   rho = 1,
#'   constraints = list(
#'     con_decreasing(on = "factor(cyl)"),
#'     con_bounds(0, on = c("qsec", "drat")),
#'     cap = ~ qsec + 2 * drat <= 0.5
#'   )
#' )
#' summary(fit)
#'
#' # A convex curve through noisy points.
#' curve <- classo(NULL, as.numeric(Nile), rho = 0, constraints = con_convex())
#' plot(curve)
NULL

new_constraint <- function(kind, on, ...) {
  is_term <- inherits(on, "formula") && length(on) == 2
  if (is_term || is.factor(on)) {
    on <- if (is_term) formula_labels(on) else as.character(on)
  }
  if (!is.null(on) && !(is.character(on) || is.numeric(on) || is.logical(on))) {
    abort_expected(on, "on", "names, positions, a logical mask or terms")
  }
  refuse_entries(on, is.na(on), "on", "have no missing values")
  structure(list(kind = kind, on = on, ...), class = "classo_constraint")
}

formula_labels <- function(formula) {
  terms <- as_input_error(stats::terms(formula, keep.order = TRUE), "`on` cannot be read.")
  attr(terms, "term.labels")
}

check_groups <- function(by) {
  if (!is.null(by) && (!is.atomic(by) || length(dim(by)) > 1)) {
    abort_expected(by, "by", "a vector of groups")
  }
  by
}

#' @rdname constraints
#' @export
con_sum <- function(value = 0, on = NULL, by = NULL, ...) {
  check_dots(...)
  new_constraint("sum", on, value = check_numbers(value, "value"), by = check_groups(by))
}

#' @rdname constraints
#' @export
con_simplex <- function(on = NULL, by = NULL, ...) {
  check_dots(...)
  new_constraint("simplex", on, value = 1, by = check_groups(by))
}

#' @rdname constraints
#' @export
con_bounds <- function(lower = -Inf, upper = Inf, on = NULL, ...) {
  check_dots(...)
  new_constraint(
    "bounds",
    on,
    lower = check_numbers(lower, "lower", allow = -Inf),
    upper = check_numbers(upper, "upper", allow = Inf)
  )
}

#' @rdname constraints
#' @export
con_increasing <- function(on = NULL, ...) {
  check_dots(...)
  new_constraint("increasing", on, order = 0, sign = -1)
}

#' @rdname constraints
#' @export
con_decreasing <- function(on = NULL, ...) {
  check_dots(...)
  new_constraint("decreasing", on, order = 0, sign = 1)
}

#' @rdname constraints
#' @export
con_convex <- function(on = NULL, positions = NULL, ...) {
  check_dots(...)
  new_constraint("convex", on, order = 1, sign = -1, positions = positions)
}

#' @rdname constraints
#' @export
con_concave <- function(on = NULL, positions = NULL, ...) {
  check_dots(...)
  new_constraint("concave", on, order = 1, sign = 1, positions = positions)
}

#' @export
c.classo_constraint <- function(...) {
  list(...)
}

#' @export
print.classo_constraint <- function(x, ...) {
  check_print_dots(...)
  target <- if (is.null(x$on)) "all coefficients" else toString(x$on, width = 60)
  cat("<con_", x$kind, "> on ", target, if (!is.null(x$by)) ", by group", "\n", sep = "")
  invisible(x)
}
