# The data of a problem, from any of the forms that the fitters accept.

# `per_row` and `subset` are quosures, since a formula's data may hold their variables. `read` is
# read_rows(), or a function with its arguments.
read_sample <- function(
  x,
  y,
  family,
  intercept,
  per_row,
  subset,
  formula,
  data,
  contrasts,
  na.action,
  max_memory,
  read
) {
  if (!is.null(intercept)) {
    check_flag(intercept, "intercept")
  }
  parts <- find_formula(x, y, formula, data)
  if (!is.null(parts)) {
    rows <- read_formula(
      parts$formula,
      parts$data,
      subset,
      na.action %||% getOption("na.action"),
      contrasts,
      per_row,
      family,
      max_memory
    )
    if (!is.null(intercept) && intercept != rows$intercept && family != "cox") {
      abort_input(c(
        "{.code intercept = {intercept}} contradicts the formula, which decides for itself.",
        i = if (intercept) {
          "For an intercept, take the {.code 0} or {.code - 1} out of the formula."
        } else {
          "Write {.code y ~ 0 + ...} for no intercept."
        }
      ))
    }
    intercept <- intercept %||% rows$intercept
    rows$model$roles <- parts$roles
    return(read(rows$x, rows$y, family, intercept, rows$per_row, rows$model, rows$response))
  }
  given <- c(
    data = !is.null(data),
    subset = !is.null(evaluate_argument(subset, "subset")),
    contrasts = !is.null(contrasts),
    na.action = !is.null(na.action)
  )
  refuse_arguments(given, "without a formula")
  if (missing(x)) {
    abort_input("{.arg x} is missing. Give a matrix or a formula, or NULL for the identity.")
  }
  if (rlang::is_string(x) && grepl("~", x, fixed = TRUE)) {
    abort_expected(x, "x", "a matrix or a formula", "Convert text with {.fn as.formula}.")
  }
  per_row <- Map(evaluate_argument, per_row, names(per_row))
  if (inherits(x, c("classo_moments", "classo_genlasso"))) {
    return(read_prepared(x, y, family, intercept, per_row))
  }
  if (missing(y) || is.null(y)) {
    abort_input("The response {.arg y} is missing.")
  }
  read(x, y, family, intercept %||% family_entry(family)$intercept, per_row)
}

evaluate_argument <- function(quosure, arg) {
  if (rlang::quo_is_null(quosure)) {
    return(NULL)
  }
  as_input_error(
    rlang::eval_tidy(quosure),
    paste0("`", arg, "` cannot be evaluated."),
    "Only a formula's arguments are looked up in its data."
  )
}

# The formula and its data, if the call has one: `(formula, data)` or `(data, formula)`.
# `roles` says which argument held each.
find_formula <- function(x, y, formula, data) {
  if (!is.null(formula) && !inherits(formula, "formula")) {
    abort_expected(formula, "formula", "a formula")
  }
  given <- list(x = if (!missing(x)) x, y = if (!missing(y)) y, formula = formula, data = data)
  given <- given[!vapply(given, is.null, NA)]
  is_formula <- vapply(given, inherits, NA, "formula")
  if (!any(is_formula)) {
    return(NULL)
  }
  if (sum(is_formula) > 1 || length(given) > 2) {
    abort_input(c(
      "Give one formula and one data frame, as in {.code classo(y ~ ., data)}.",
      i = "Name the other arguments, as in {.code A = } or {.code constraints = }."
    ))
  }
  roles <- c(formula = names(given)[is_formula], data = names(given)[!is_formula])
  c(stats::setNames(given[roles], names(roles)), list(roles = roles))
}

read_prepared <- function(x, y, family, intercept, per_row) {
  check_format(x)
  is_moments <- inherits(x, "classo_moments")
  given <- c(y = !missing(y) && !is.null(y), !vapply(per_row, is.null, NA))
  refuse_arguments(
    c(given, family = family != "gaussian", intercept = !is_moments && isTRUE(intercept)),
    if (is_moments) "with moments" else "with a transformed generalized lasso",
    "That object is the whole of the data of a least-squares problem."
  )
  if (is_moments) moments_sample(x, isTRUE(intercept)) else genlasso_sample(x)
}
