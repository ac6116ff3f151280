#' Settings for the solvers
#'
#' Pass the result to a fitter as `control`.
#'
#' @section Accuracy for speed:
#' `classo_control(tol = 1e-3, polish = FALSE)` asks for about the accuracy of glmnet. It saves most
#' on a large sparse `x` and on the elastic net. The answer still meets its constraints to rounding
#' and has true zeros, and `$kkt` is its residual. That is relative to the largest useful `rho`, so
#' a `rho` below `tol` times that is hardly told from zero. With a `ridge` or `alpha < 1`, `$df` is
#' an estimate that takes the columns to be uncorrelated. It can be far too high, and so then are
#' `AIC()` and `BIC()`.
#'
#' Where the exact answer comes as soon, you get that. Paths, the exact curve of [classo_cv()],
#' concave penalties, [classo_select()], intervals and refits without the penalty are always exact.
#'
#' @param tol The relative KKT residual above which an answer is reported as inaccurate.
#' @param max_iter A limit on pivots per solve, or on QP, ADMM or Newton iterations. `NULL` is the
#'   method's own limit. Reaching it gives a `conlasso_warning_accuracy`.
#' @param polish Whether answers are to be exact, whatever `tol` is. With `FALSE` and a `tol` above
#'   its default, the default method may stop at that residual; see below. For the QP and ADMM you
#'   then get that solver's own answer, whose zeros may not be zeros, and a warning only if it
#'   misses its own stopping rule.
#' @param threads The number of threads for matrix products and factorisations, and for the folds of
#'   [classo_cv()], the responses of [classo_each()] and the targets of [classo_infer()].
#' @param progress Whether long jobs show a progress bar.
#' @param tau ADMM's step size: the proximal term has the factor `1 / (2 * tau)`. `NULL` starts at
#'   `1 / n` and adapts; a number stays fixed.
#' @param abs_tol,rel_tol ADMM's absolute and relative tolerances on its primal and dual residuals.
#' @param projection For ADMM, a function that takes the `p` coefficients and returns their
#'   Euclidean projection onto a closed convex set. It then describes the constraints.
#' @param max_memory The most memory, in bytes, that any one structure may take, such as a factor or
#'   the stored solutions. A larger one is refused with a `conlasso_error_size` before it is
#'   allocated, which along a path can be after the start. The default is the option
#'   `conlasso.max_memory`, or 4 GB without it. The option also governs functions that take no
#'   `control`.
#' @param ... Must be empty.
#' @return A list of class `classo_control`.
#' @export
#' @examples
#' x <- scale(mtcars[-1])
#' y <- mtcars$mpg - mean(mtcars$mpg)
#'
#' # ADMM takes any convex set that you can project onto: here, a ball of radius 2.
#' ball <- function(beta) beta / max(1, sqrt(sum(beta^2)) / 2)
#' fit <- classo(x, y, rho = 10, method = "admm", control = classo_control(projection = ball))
#' sqrt(sum(coef(fit)^2))
#'
#' quick <- classo(x, y, alpha = 0.5, control = classo_control(tol = 1e-3, polish = FALSE))
#' max(quick$kkt)
classo_control <- function(
  tol = 1e-8,
  max_iter = NULL,
  polish = TRUE,
  threads = 1,
  progress = interactive(),
  tau = NULL,
  abs_tol = 1e-4,
  rel_tol = 1e-4,
  projection = NULL,
  max_memory = NULL,
  ...
) {
  check_dots(...)
  if (!is.null(projection) && !is.function(projection)) {
    abort_expected(projection, "projection", "a function")
  }
  structure(
    list(
      tol = check_number(tol, "tol", 0, open = TRUE),
      max_iter = if (!is.null(max_iter)) check_number(max_iter, "max_iter", 1, whole = TRUE),
      polish = check_flag(polish, "polish"),
      threads = check_number(threads, "threads", 1, 1024, whole = TRUE),
      progress = check_flag(progress, "progress"),
      tau = if (!is.null(tau)) check_number(tau, "tau", 0, open = TRUE),
      abs_tol = check_number(abs_tol, "abs_tol", 0),
      rel_tol = check_number(rel_tol, "rel_tol", 0),
      projection = projection,
      max_memory = memory_limit(max_memory)
    ),
    class = "classo_control"
  )
}

memory_limit <- function(bytes = NULL) {
  bytes <- bytes %||% getOption("conlasso.max_memory", 4e9)
  check_number(bytes, "max_memory", 0, open = TRUE, infinite = TRUE)
}

# With a `tol` of no more than this, answers are exact in any case.
exact_tol <- 1e-8

check_control <- function(control, method) {
  if (!inherits(control, "classo_control")) {
    if (!rlang::is_bare_list(control) || any(rlang::names2(control) == "")) {
      abort_expected(control, "control", "made by classo_control()")
    }
    control <- do.call(classo_control, control)
  }
  refuse_arguments(
    c(projection = !is.null(control$projection) && method != "admm"),
    "with this method",
    'Use {.code classo(method = "admm")}.'
  )
  is_exact <- method == "auto" && control$tol <= exact_tol
  of_admm <- if (method != "admm") c("tau", "abs_tol", "rel_tol")
  warn_unread(control, c(of_admm, if (is_exact) "polish"))
  control
}

warn_unread <- function(control, unread) {
  defaults <- formals(classo_control)
  unused <- Filter(function(name) !identical(control[[name]], defaults[[name]]), unread)
  if (length(unused) > 0) {
    warn_conlasso(
      "unused",
      c(
        "{.arg {unused}} {?has/have} no effect on this method.",
        i = "{.fn classo_control} says which settings each method reads."
      )
    )
  }
}
