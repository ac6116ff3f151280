#' Terms with a penalty of their own
#'
#' In the formula of any fitter, and for any family, [term_trend()], [term_fused()] and
#' [term_log_contrast()] each bring their own columns, penalty and constraints. The other terms keep
#' the lasso penalty, and one `rho` scales them all.
#'
#' ```
#' claims ~ term_fused(age_band, shape = "decreasing") + term_trend(year) + sex
#' ```
#'
#' `predict(type = "terms")` gives each term's effect, `plot(what = "terms")` draws it, and
#' `summary()` lists knots, groups of fused levels and the chosen clades of a taxonomy.
#'
#' Such a term stands by itself: inside an interaction or another function it is an error. For a
#' curve for each level of a factor, use `term_trend(v, by = f)`. A dot in the formula
#' leaves out the variables that only these terms use.
#'
#' # Coefficients
#' The coefficients of a trend or a fused factor are its effect at each knot or level, less that at
#' the first, which goes into the intercept or the baseline hazard. The penalty and the shape
#' include the first, so the fit does not depend on this choice. In a formula without an intercept,
#' the first such term has a coefficient for every knot or level.
#'
#' # With the other arguments
#' * `constraints`, `lower`, `upper`, `penalty_factor` and `penalty_center` take the name of a
#'   coefficient or of a term. `term_trend(age, order = 2)` also answers to `"age"`.
#' * A fitter's `penalty_factor` multiplies the term's own. A trend or a fused factor takes one
#'   value for all its coefficients, and penalises the differences of `beta - penalty_center`.
#' * `D` replaces the lasso penalty of the other terms, and is added to the penalties of these.
#'   `penalty_factor` and `penalty_center` then belong to its rows.
#' * `standardize = TRUE` scales the lasso penalty of single columns, and never that of differences.
#'   `standardize = "all"`, the default of [conlasso()], balances all the terms. Without it, a term
#'   in large units can shut the others out, and you get a warning.
#' * An adaptive or concave `penalty` acts on each change of a trend, and each difference of levels.
#' * `ridge` acts on every coefficient. `alpha < 1` cannot be combined with a penalty on
#'   differences.
#' * Where differences are penalised, they are what [classo_stability()] selects and what the `size`
#'   of [classo_select()] counts.
#' * In [classo_cv()], a value or a level that a training set lacks is predicted from the others.
#' * In the multinomial family each class has its own effect and shape. An effect that all classes
#'   share changes no probability, so a shape acts there only through the penalty.
#'
#' @name formula-terms
#' @examples
#' fit <- classo(
#'   Ozone ~ term_trend(Temp, shape = "increasing") + term_fused(ordered(Month)) + Wind,
#'   airquality,
#'   rho = 100
#' )
#' summary(fit)$terms
#' head(predict(fit, type = "terms"))
#' plot(fit, what = "terms")
NULL

# `input` is the expression that gives the variable in new data.
new_term <- function(kind, value, input, penalty_factor, ...) {
  term <- list(
    kind = kind,
    input = input,
    penalty_factor = check_number(penalty_factor, "penalty_factor", 0),
    ...
  )
  attach_term(value, term)
}

# As in any formula, `scale(x)` keeps the centre that it had in the fit.
term_input <- function(value, expr) {
  if (is_term(value)) {
    abort_nested_term()
  }
  if (is.call(expr)) stats::makepredictcall(value, expr) else expr
}

attach_term <- function(value, term) {
  structure(value, term = term, class = c("classo_term", oldClass(value)))
}

is_term <- function(value) {
  inherits(value, "classo_term")
}

detach_term <- function(value) {
  if (is_term(value)) {
    oldClass(value) <- setdiff(oldClass(value), "classo_term")
    attr(value, "term") <- NULL
  }
  value
}

# The term outlives `subset`.
#' @export
`[.classo_term` <- function(x, ...) {
  attach_term(detach_term(x)[...], attr(x, "term"))
}

#' @export
print.classo_term <- function(x, ...) {
  check_print_dots(...)
  cat("<term_", attr(x, "term")$kind, "> of ", count_of(NROW(x), "row"), "\n", sep = "")
  invisible(x)
}

#' @export
Ops.classo_term <- function(e1, e2) {
  abort_nested_term()
}

#' @export
Math.classo_term <- function(x, ...) {
  abort_nested_term()
}

abort_nested_term <- function(where = NULL) {
  abort_input(c(
    "A term with a penalty of its own must be added to the formula by itself.",
    x = if (!is.null(where)) "It is part of {.code {where}}.",
    i = "Transform the variable inside the term, as in {.code y ~ term_trend(log(x)) + z}."
  ))
}

# The structured term that is term number `index` of a model, or NULL.
structured_term <- function(model, index) {
  Find(function(term) term$index == index, model$structured)
}

is_effect <- function(term) {
  !is.null(term[["at"]])
}

term_field <- function(structured, field, type = "") {
  vapply(structured, `[[`, type, field)
}

check_shape <- function(shape) {
  choices <- c("increasing", "decreasing", "convex", "concave")
  if (!is.null(shape) && (!is.character(shape) || !all(shape %in% choices))) {
    wrong <- if (is.character(shape)) setdiff(shape, choices)[1] else shape
    abort_expected(wrong, "shape", paste("one or two of", toString(dQuote(choices, FALSE))))
  }
  for (pair in list(choices[1:2], choices[3:4])) {
    if (all(pair %in% shape)) {
      abort_input(c(
        "{.arg shape} cannot be both {.val {pair}}.",
        i = 'Give a direction, a curvature or both, as in {.code c("increasing", "concave")}.'
      ))
    }
  }
  unique(shape)
}

# From a column for each of a term's `names` to one for each of its coefficients.
drop_anchor <- function(columns, term) {
  if (term$anchored) columns[, -1, drop = FALSE] else columns
}

# From a row for each of a term's coefficients to one for each of its `names`.
add_anchor <- function(values, term) {
  if (term$anchored) rbind(0, values) else values
}

# From a row for each of `names` to one for each coefficient. The first goes into the intercept.
from_anchor <- function(changes, term) {
  if (!term$anchored) {
    return(changes)
  }
  changes[-1, , drop = FALSE] - changes[rep(1L, nrow(changes) - 1L), , drop = FALSE]
}

# Rows on a term's `names` as rows on all `p` coefficients.
place_term_rows <- function(rows, term, p) {
  place_rows(drop_anchor(rows, term), term$columns, p)$rows
}
