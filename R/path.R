#' The exact solution path of the constrained lasso
#'
#' Finds every kink of the solution of [classo()]'s problem: each `rho` at which a term enters or
#' leaves, or a constraint binds or lets go. The path runs from the smallest `rho` above which the
#' solution no longer changes down to `rho_end`, and the answer at any `rho` on it is exact. If
#' `rho` has no effect, as for the plain lasso on a simplex, the path is the single point `rho = 0`.
#' On a simplex, `penalty_center`, `alpha < 1` or an unequal `penalty_factor` gives it an effect.
#'
#' @section Straight and curved paths:
#' For the squared, Huber and squared hinge losses the path is straight between its kinks. The last
#' two also have a kink where a row passes from one piece of the loss to another. Where their
#' solution is not unique it can jump, which shows as two kinks that differ only by rounding.
#'
#' The quantile loss has a path that is constant between its kinks, or straight with a `ridge`. It
#' jumps at every kink, and each jump is stored in that way.
#'
#' For the other [families], and with `alpha < 1`, the path is curved. Its kinks are found to a
#' relative 1e-8. Between them nothing is interpolated: `coef()`, `predict()`, `plot()` and the rest
#' solve the problem at each `rho` that they need, and certify it, so ask for many values in one
#' call. With `alpha < 1` the solution may never stop changing as `rho` grows: it only approaches
#' the point of least penalty, such as equal weights on a simplex. The path then starts at a large
#' `rho` that is not a kink, and can be read above that point too.
#'
#' If the outcomes are separated, as they usually are with more columns than rows, the coefficients
#' grow without bound as `rho` falls to zero. The path then ends where it was last certified, with a
#' warning. Give `rho_end` or `max_df` to end it sooner.
#'
#' @inheritParams classo
#' @inheritSection classo Formulas
#' @param rho_end Where the path ends.
#' @param max_df The path ends early when the dimension of its face reaches this.
#' @return A `classo_path`, with the fields and methods of [classo()]'s result and one entry per
#'   kink. `ending` says why it ended: `"complete"`, `"max_df"`, or, with a warning,
#'   `"separation"`, `"iteration_limit"` or `"inaccurate"`. A long path of a [signal][signals]
#'   stores its changes, and builds `beta` when asked.
#' @export
#' @examples
#' path <- classo_path(Fertility ~ ., swiss, constraints = con_sum(0))
#' path
#' coef(path, rho = 1000)
#' plot(path)
#'
#' # A logistic path is curved.
#' logistic <- classo_path(am ~ wt + drat + disp, mtcars, family = "binomial", standardize = TRUE)
#' summary(logistic)$events
#'
#' # At rho = 0, an ordered fit with the identity design is isotonic regression.
#' ordered <- classo_path(NULL, cars$dist, constraints = con_increasing())
#' all.equal(unname(coef(ordered, rho = 0)), isoreg(cars$dist)$yf)
classo_path <- as_fitter(function(..., rho_end = 0, max_df = Inf) {
  check_path_arguments(...)
  problem <- read_problem(...)
  warn_unread(problem$control, if (allows_rough(problem)) "polish")
  problem <- exactly(problem)
  rho_end <- check_number(rho_end, "rho_end", 0)
  family_of(problem)$check_path(problem, rho_end, solve_links)
  path <- solve_path(problem, rho_end, check_max_df(max_df))
  finish_solution(path, record_call(match.call(), "classo_path", problem))
})

check_path_arguments <- function(...) {
  refuse_arguments(
    c(lambda = "lambda" %in% ...names(), s = "s" %in% ...names()),
    "for a path",
    "Read a path with {.code coef(path, rho = )}, where {.code rho = lambda * sum(weights)}."
  )
  refuse_arguments(
    c(rho = !is.null(named_dot("rho", ...)), method = !is.null(named_dot("method", ...))),
    "for a path",
    "Read a path at any value with {.code coef(path, rho = )}, or use {.fn classo}."
  )
}
