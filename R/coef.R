#' Coefficients of a fit or a path
#'
#' The coefficients are in the units of `x`, and those that are zero are exactly zero.
#'
#' @param object The result of [classo()] or [classo_path()].
#' @param rho Values of the penalty, in any order; `NULL` is all of `object$rho`. A path is exact at
#'   any value down to its end. A fit answers only for the values that it fitted.
#' @param ... Must be empty.
#' @return A named vector for one `rho`, and otherwise a matrix with a column for each.
#'   `(Intercept)` comes first if there is one. For the multinomial family it is a matrix of terms
#'   by classes, or an array with `rho` last. A `reference` class has a column of zeros.
#' @aliases coef.classo_fit coef.classo_path
#' @export
#' @examples
#' path <- classo_path(Fertility ~ ., swiss, lower = -0.5)
#' coef(path, rho = c(2000, 0))
coef.classo_solution <- function(object, rho = NULL, ...) {
  check_dots(..., .total_weight = object$problem$total_weight)
  points <- read_or_solve(object, rho)
  found <- named_coefficients(points, all_terms = TRUE)
  shape_classes(found$values, found$names, points$problem, points$rho)
}

#' Lagrange multipliers
#'
#' @description
#' The multipliers of your own rows, in your own units, such that
#'
#' ```
#' gradient + rho * subgradient + t(A) %*% equality + t(C) %*% inequality - lower + upper = 0
#' ```
#'
#' Each says how fast the objective would fall if its constraint were relaxed. Where tight rows are
#' dependent the multipliers are not unique, and these are one valid choice.
#'
#' @param object The result of [classo()], [classo_path()], [classo_subset()], [classo_cv()] or
#'   [classo_select()].
#' @inheritParams coef.classo_solution
#' @return A list whose elements are shaped like the result of [coef()][coef.classo_solution]:
#'
#' * `equality`, `inequality`: for the rows of `A` and of `C`, followed by the rows that
#'   `constraints` added. A formula with `>=` is the row of `C` with both sides negated, and so
#'   is the `lower` limit of a sum. Each [con_norm()] comes last, and its row is the sign of
#'   `beta - center`, or something between -1 and 1 where that is zero.
#' * `lower`, `upper`: one for each coefficient. Like `inequality`, they are never negative.
#' * `penalty`, when there is a `D`: `rho * penalty_factor * subgradient` for each of its rows.
#'
#' No constraint acts on a `reference` class, so its multipliers are zero.
#' @export
#' @examples
#' fit <- classo(
#'   Fertility ~ ., swiss,
#'   constraints = list(con_sum(0), ~ Education >= -0.5), rho = 100
#' )
#' multipliers(fit)
multipliers <- function(object, ...) {
  check_required(object)
  UseMethod("multipliers")
}

#' @export
multipliers.default <- function(object, ...) {
  abort_expected(object, "object", "a result of classo() or classo_path()")
}

#' @rdname multipliers
#' @export
multipliers.classo_solution <- function(object, rho = NULL, ...) {
  check_dots(..., .total_weight = object$problem$total_weight)
  points <- read_or_solve(object, rho)
  problem <- solved_problem(points$problem)
  row_names <- function(side) {
    sources <- problem$sources[[side]]
    has_norms <- side == "C" && !is.null(problem$norm_limit)
    if (length(sources) == 1 && !is.null(sources[[1]]$matrix) && !has_norms) {
      sources[[1]]$labels
    } else if (length(sources) > 0 || has_norms) {
      row_labels(problem, side)
    }
  }
  names <- list(
    equality = row_names("A"),
    inequality = row_names("C"),
    lower = term_names(problem),
    upper = term_names(problem),
    penalty = rownames(problem$D)
  )
  values <- solve_multipliers(points)
  Map(shape_classes, values, names[names(values)], list(problem), list(points$rho))
}
