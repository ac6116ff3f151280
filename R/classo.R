#' Fit the constrained lasso at given values of rho
#'
#' @description
#' Solves
#'
#' ```
#' minimise    loss(beta) + rho * sum(w * abs(D %*% beta)) + ridge / 2 * sum(beta^2)
#' subject to  A %*% beta == b,  C %*% beta <= d,  lower <= beta <= upper
#' ```
#'
#' The default loss is `sum(weights * (y - offset - intercept - x %*% beta)^2) / 2`, and `D` is the
#' identity. Nothing is centred, rescaled or ridged unless you ask. The `lambda` of glmnet and
#' zeroSum is `rho / sum(weights)`.
#'
#' @section Formulas:
#' `classo(y ~ ., data)` and `data |> classo(y ~ .)` build the design matrix as [lm()] does, and
#' take `subset`, `na.action` and `contrasts` as well. `weights` and `offset` are looked up in the
#' data, and the formula decides whether there is an intercept. A variable that the formula removes,
#' as in `y ~ . - id`, plays no part at all. Text becomes a factor. If it looks misread (numbers
#' with units, separators or a few other entries; dates; labels that differ only by case or spaces;
#' empty cells or spellings of "missing"), a `conlasso_warning_data` names the column and gives the
#' remedy. Identifiers, and text that is numbers beyond doubt, are errors. A factor is taken at its
#' word, unless it is what `stringsAsFactors = TRUE` makes of such numbers; `factor(v)` in the
#' formula always is.
#'
#' [term_trend()], [term_fused()] and [term_log_contrast()] are [terms with a penalty of their
#' own][formula-terms]. `data` may also be a phyloseq object or a SummarizedExperiment.
#'
#' Terms that other packages read in a special way are errors, however they are spelt: `strata()`,
#' `cluster()`, `tt()`, `frailty()`, `pspline()`, `ridge()`, `Error()`, smoothers such as `s()`, and
#' random effects such as `(1 | site)`. An `offset()` must be added as a term by itself.
#'
#' @section Families:
#' The loss is the summed, weighted negative log-likelihood, or the Huber loss.
#'
#' * `"gaussian"`, `"huber"`: `y` is numeric.
#' * `"binomial"`: `y` is 0 and 1, proportions, logical, or a factor or text with two levels, the
#'   second being a success. Two columns are counts of successes and failures, as in [glm()].
#' * `"poisson"`: `y` is counts, and `offset` the log of the exposure.
#' * `"multinomial"`: `y` is classes, or a matrix of counts. Each class has its own coefficients,
#'   and the constraints hold within each.
#' * `"cox"`: `y` is a right-censored [survival::Surv()] without strata. Ties are handled by
#'   Breslow's method. As in [survival::coxph()], times that differ only by rounding are tied.
#'
#' @param x The design: a numeric or logical matrix, any Matrix class, an all-numeric data frame, or
#'   a vector for one column. `NULL` is the identity, which is never built. It can also be a
#'   formula, or the result of [classo_moments()] or [genlasso_as_classo()].
#' @param y The response, or the data frame that goes with a formula. With `x = NULL` it is a
#'   [signal][signals], which may have gaps or be an image.
#' @param A,b Equality constraints, `A %*% beta == b`. A vector is one row of `A`. `b` defaults to
#'   zero, and a single value is recycled.
#' @param C,d Inequality constraints, `C %*% beta <= d`, given in the same way.
#' @param ... The rest of the problem, by name. Anything else is an error.
#' \describe{
#'   \item{`lower = -Inf`, `upper = Inf`}{Bounds: one value, or one per column. They need not
#'     contain zero.}
#'   \item{`constraints = NULL`}{[Constraints by name][constraints], added to the matrices.}
#'   \item{`D = NULL`}{A [penalty matrix][penalties] of any shape and rank.}
#'   \item{`penalty_factor`}{`w`: one non-negative value per coefficient, or per row of `D`. The
#'     default is 1, and 0 means no penalty. Never rescaled.}
#'   \item{`penalty_center = 0`}{What the penalty draws towards: one value, or one per coefficient
#'     or row of `D`. The penalty is `rho * sum(w * abs(D %*% beta - penalty_center))`, so last
#'     period's weights make it turnover. `standardize` and `alpha` act on `beta - penalty_center`
#'     too, and `ridge` does not. Every class has the same centre.}
#'   \item{`weights`, `offset`}{One per observation. Never rescaled.}
#'   \item{`intercept = NULL`}{Whether to fit an intercept, which is neither penalised nor
#'     constrained. `NULL` means none for `"gaussian"` and `"cox"`, and one for other families.}
#'   \item{`standardize = FALSE`}{Whether to penalise `s * beta`, where `s` is the weighted standard
#'     deviation of each column (divisor `sum(weights)`; 1 for a constant column). Constraints,
#'     `ridge` and results stay in your units. Not with `D`.}
#'   \item{`ridge = 0`}{The size of a quadratic penalty. Wide or collinear `x` works without it.}
#'   \item{`alpha = 1`}{The elastic net: the penalty is
#'     `rho * sum(w * (alpha * abs(s * beta) + (1 - alpha) / 2 * (s * beta)^2))`. Not with `D`, and
#'     not for [classo_path()].}
#'   \item{`family = "gaussian"`}{The loss: see [classo()]. `gaussian()`, `binomial()` and
#'     `poisson()` are accepted too. Not for [classo_path()].}
#'   \item{`huber_delta`}{Where the Huber loss turns from `r^2 / 2` to linear. The default is 1.345
#'     times the [mad()] of the residuals of an unpenalised robust fit, or of `y` itself when there
#'     are fewer than two observations per coefficient.}
#'   \item{`control`}{See [classo_control()].}
#'   \item{`data`, `subset`, `na.action`, `contrasts`}{For formulas, as in [lm()].}
#' }
#' If `x` has column names, then names on `A`, `C`, `D`, the bounds, `penalty_factor` and
#' `penalty_center` are matched to them. An unknown name is an error, and a column that is not named
#' keeps its default. Columns without names answer to `x1`, `x2` and so on. Names on `b` and `d` are
#' matched to row names. With a formula, the bounds, `penalty_factor` and `penalty_center` also take
#' the names of terms, each of which stands for all its columns.
#' @param rho One or more sizes of the penalty. `NULL` is 100 log-spaced values down from the exact
#'   `rho_max / max(alpha, 1e-3)`, to 0.01 of it when `n < p` and to 1e-4 of it otherwise.
#' @param method `"auto"` is the exact active-set solver. `"qp"` is the quadratic program in the
#'   positive and negative parts, and `"admm"` the alternating direction method of multipliers.
#' @return A `classo_fit`: plain data that [saveRDS()] can store. These fields have one entry per
#'   distinct value of `rho`, in decreasing order:
#'
#' * `rho`, `objective`, `loss` and `iterations`.
#' * `df`: the degrees of freedom, which is `p` less the rank of all tight rows, plus the intercept.
#'   With `ridge` or `alpha < 1` it is the trace of the hat matrix on that face.
#' * `kkt`: the relative KKT residual of the returned answer.
#' * `status`: `"optimal"`, `"inaccurate"` or `"iteration_limit"`.
#'
#' Read the rest with [coef()][coef.classo_solution], [predict()][predict.classo_solution],
#' [multipliers()], [summary()][summary.classo_solution] and [plot()][plot.classo_solution].
#' @seealso [classo_path()] for every `rho` at once, [classo_cv()] and [classo_select()] to choose
#'   one, and [conlasso-conditions] for errors and warnings.
#' @export
#' @examples
#' # Coefficients that sum to zero.
#' x <- scale(mtcars[c("cyl", "disp", "hp", "drat", "wt", "qsec")])
#' fit <- classo(x, mtcars$mpg, A = rep(1, 6), b = 0, intercept = TRUE, rho = c(50, 5))
#' coef(fit)
#'
#' # A logistic model from a formula, with constraints by name.
#' fit <- classo(
#'   am ~ wt + drat + qsec, mtcars,
#'   family = "binomial", constraints = list(~ wt <= qsec, ~ drat >= 0), rho = 1
#' )
#' predict(fit, head(mtcars), type = "response")
classo <- function(
  x,
  y,
  A = NULL,
  b = NULL,
  C = NULL,
  d = NULL,
  ...,
  rho = NULL,
  method = c("auto", "qp", "admm")
) {
  problem <- new_problem(x, y, A, b, C, d, ..., .method = check_method(method))
  finish_solution(
    solve_grid(problem, check_grid(rho)),
    record_call(match.call(), "classo", problem)
  )
}

check_method <- function(method) {
  check_choice(method, "method", eval(formals(classo)$method))
}

#' The exact solution path of the constrained lasso
#'
#' For the squared loss the solution of [classo()]'s problem is piecewise linear in `rho`. This
#' finds every kink, from the smallest `rho` above which the solution no longer changes down to
#' `rho_end`, so that the answer at any `rho` is exact. If `rho` has no effect, as on a simplex, the
#' path is the single point `rho = 0`. There `penalty_center` gives it one.
#'
#' @inheritParams classo
#' @inheritSection classo Formulas
#' @param rho_end Where the path ends.
#' @param max_df The path ends early when the dimension of its face reaches this.
#' @return A `classo_path`, with the fields and methods of [classo()]'s result and one entry per
#'   kink. `ending` says why it ended: `"complete"`, `"max_df"`, or, with a warning,
#'   `"iteration_limit"` or `"inaccurate"`. A long path of a [signal][signals] stores its changes,
#'   and builds `beta` when asked.
#' @export
#' @examples
#' path <- classo_path(Fertility ~ ., swiss, constraints = con_sum(0))
#' path
#' coef(path, rho = 1000)
#' plot(path)
#'
#' # At rho = 0, an ordered fit with the identity design is isotonic regression.
#' ordered <- classo_path(NULL, cars$dist, constraints = con_increasing())
#' all.equal(unname(coef(ordered, rho = 0)), isoreg(cars$dist)$yf)
classo_path <- function(
  x,
  y,
  A = NULL,
  b = NULL,
  C = NULL,
  d = NULL,
  ...,
  rho_end = 0,
  max_df = Inf
) {
  check_path_arguments(...)
  problem <- new_problem(x, y, A, b, C, d, ...)
  path <- solve_path(problem, check_number(rho_end, "rho_end", 0), check_max_df(max_df))
  finish_solution(path, record_call(match.call(), "classo_path", problem))
}

check_max_df <- function(max_df) {
  check_number(max_df, "max_df", 0, infinite = TRUE)
}

check_path_arguments <- function(...) {
  given <- function(name) named_dot(name, ...)
  family <- check_family(given("family") %||% "gaussian")
  remedy <- c(i = "Use {.fn classo}, which fits a grid of values of {.arg rho}.")
  if (family != "gaussian") {
    abort_input(c("The path of the {family} family is not piecewise linear.", remedy))
  }
  if (check_number(given("alpha") %||% 1, "alpha", 0, 1) < 1) {
    abort_input(c("With {.arg alpha} below 1 the path is not piecewise linear.", remedy))
  }
  refuse_arguments(
    c(lambda = "lambda" %in% ...names(), s = "s" %in% ...names()),
    "for a path",
    "Read a path with {.code coef(path, rho = )}, where {.code rho = lambda * sum(weights)}."
  )
  refuse_arguments(
    c(huber_delta = !is.null(given("huber_delta"))),
    "for a path",
    'Use {.fn classo} with {.code family = "huber"}.'
  )
  refuse_arguments(
    c(rho = !is.null(given("rho")), method = !is.null(given("method"))),
    "for a path",
    "Read a path at any value with {.code coef(path, rho = )}, or use {.fn classo}."
  )
}
