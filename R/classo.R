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
#' @section Names:
#' If `x` has column names, then names on `A`, `C`, `D`, the bounds, `penalty_factor` and
#' `penalty_center` are matched to them. An unknown name is an error, and a column that is not named
#' keeps its default. Columns without names answer to `x1`, `x2` and so on. Names on `b` and `d` are
#' matched to row names. With a formula, the bounds, `penalty_factor` and `penalty_center` also take
#' the names of terms, each of which stands for all its columns.
#'
#' Rows are always paired by position. If `x`, `y`, `weights` or `offset` have mostly the same row
#' names, but at different positions, you get a warning. Names that are all moved by the same number
#' of rows are taken for a lag that you mean, and the times of a `ts` are not compared.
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
#' Terms that other packages read in a special way are errors, however they are spelt: `cluster()`,
#' `tt()`, `frailty()`, `pspline()`, `ridge()`, `Error()`, smoothers such as `s()`, random effects
#' such as `(1 | site)`, and `strata()` outside a Cox model. An `offset()` must be added as a term
#' by itself.
#'
#' @param x The design: a numeric or logical matrix, any Matrix class, an all-numeric data frame, or
#'   a vector for one column. `NULL` is the identity, which is never built. It can also be a
#'   formula, or the result of [classo_moments()] or [genlasso_as_classo()].
#' @param y The response, or the data frame that goes with a formula. With `x = NULL` it is a
#'   [signal][signals], which may have gaps or be an image.
#' @param A,b Equality constraints, `A %*% beta == b`. A vector is one row of `A`. `b` defaults to
#'   zero, and a single value is recycled.
#' @param C,d Inequality constraints, `C %*% beta <= d`, given in the same way.
#' @param ... Must be empty. The arguments after it must be given by their full names.
#' @param rho One or more sizes of the penalty. `NULL` is 100 log-spaced values down from the exact
#'   `rho_max / max(alpha, 1e-3)`, to 0.01 of it when `n < p` and to 1e-4 of it otherwise. Here
#'   `rho_max` is the smallest `rho` above which the solution for `alpha = 1` no longer changes.
#'   With `alpha < 1`, the solution may change most above that grid, as it does on a simplex, or,
#'   if the constraints exclude zero, below it. The grid is then widened until at most 1% of the
#'   change is left beyond each end. If `rho` has no effect, the grid is the single value 0.
#' @param method `"auto"` is the exact active-set solver. `"qp"` is the quadratic program in the
#'   positive and negative parts, and `"admm"` the alternating direction method of multipliers.
#'   Those two serve the squared loss only.
#' @param family The loss: `"gaussian"`, `"binomial"`, `"poisson"`, `"multinomial"`, `"cox"`,
#'   `"huber"`, `"squared_hinge"` or any family object. See [families].
#' @param weights,offset One per observation. They are never rescaled.
#' @param intercept Whether to fit an intercept, which is neither penalised nor constrained. `NULL`
#'   means none for `"gaussian"` and `"cox"`, and one for other families.
#' @param constraints [Constraints by name][constraints], which are added to the matrices.
#' @param lower,upper Bounds: one value, or one per column. They need not contain zero.
#' @param D A [penalty matrix][penalties] of any shape and rank.
#' @param penalty_factor `w`: one non-negative value per coefficient, or per row of `D`. The default
#'   is 1, and 0 means no penalty. It is never rescaled.
#' @param penalty_center What the penalty draws towards: one value, or one per coefficient or row of
#'   `D`. The default is 0. The penalty is `rho * sum(w * abs(D %*% beta - penalty_center))`, so
#'   last period's weights make it turnover. `standardize` and `alpha` act on
#'   `beta - penalty_center` too, and `ridge` does not. Every class has the same centre.
#' @param standardize Whether to penalise `s * beta`, where `s` is the weighted standard deviation
#'   of each column (divisor `sum(weights)`; 1 for a constant column). Constraints, `ridge` and
#'   results stay in your units. It cannot be used with `D`.
#' @param alpha The elastic net: the penalty is
#'   `rho * sum(w * (alpha * abs(s * beta) + (1 - alpha) / 2 * (s * beta)^2))`. It cannot be used
#'   with `D`.
#' @param ridge The size of a quadratic penalty. Wide or collinear `x` works without it.
#' @param ties How a Cox model treats tied events: `"breslow"`, which is the default, or `"efron"`.
#' @param reference The class of a multinomial model whose coefficients are zero.
#' @param huber_delta Where the Huber loss turns from `r^2 / 2` to linear. The default is 1.345
#'   times the [mad()] of the residuals of an unpenalised robust fit, or of `y` itself when there
#'   are fewer than two observations per coefficient.
#' @param formula,data,subset,na.action,contrasts For formulas, as in [lm()]. The formula and the
#'   data may also be given as `x` and `y`.
#' @param control See [classo_control()].
#' @return A `classo_fit`: plain data that [saveRDS()] can store. These fields have one entry per
#'   distinct value of `rho`, in decreasing order:
#'
#' * `rho`, `objective` and `loss`.
#' * `iterations`: the solver's steps for this value, or on a path its steps up to this kink.
#' * `df`: the degrees of freedom. That is the rank of the design on the face where zeros stay zero
#'   and binding constraints bind, plus the intercept. With `ridge` or `alpha < 1` it is the trace
#'   of the hat matrix on that face.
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
classo <- as_fitter(function(..., rho = NULL, method = c("auto", "qp", "admm")) {
  problem <- read_problem(..., .method = check_method(method))
  fit <- solve_grid(problem, check_grid(rho))
  finish_solution(fit, record_call(match.call(), "classo", problem))
})
