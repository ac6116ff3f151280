#' The best few coefficients under constraints
#'
#' Finds the least squared loss with at most `size` non-zero coefficients, each at least `min_abs`
#' in absolute value, under any linear constraints. Those coefficients are the *members* of the
#' subset. Nothing is shrunk, so this also selects among weights that are non-negative and add up to
#' one, where the lasso selects nothing. Use it for a portfolio of a few assets, a synthetic control
#' of a few regions, or the best few predictors of a regression.
#'
#' @section Proved or not:
#' A *local search* first drops, adds and swaps members until no such move helps, and starts again
#' from random changes of the best subset. *Branch and bound* then tries to prove that no subset is
#' better. It divides the subsets into groups, its *nodes*, and rules out each group whose best
#' possible loss is too high.
#'
#' If that ends within its budget, `status` is `"optimal"`: no subset is better by more than about
#' 1e-9 of the objective. Otherwise it is `"local"`. The answer is then the best that was found, and
#' the true optimum lies between `bound` and `objective`. In both cases the members are fitted
#' exactly.
#'
#' Some dozens of columns can usually be proved, and so can more if the constraints or a strong
#' signal leave few good subsets. With many more columns than rows, most groups can fit the data
#' exactly, so `bound` is about zero and by default no time is spent on it. The local search works
#' at any size, and its answer is often optimal where that cannot be proved.
#'
#' Nearly collinear columns, as in spectra, can leave the fit of a large subset in doubt. Such a
#' size is not proved however long the search goes on, and `print()` says so.
#'
#' The budget counts work and not seconds, and R's random seed is not used. So the same call gives
#' the same answer. An answer that is not proved can depend on which other sizes you ask for. You
#' can interrupt a search at any time.
#'
#' @section What is counted:
#' Each column of the design counts as one, so a factor has a member for each level that it uses.
#' The intercept and the coefficients with `penalty_factor = 0` are always fitted, and are not
#' counted. With `penalty_center`, a member is a coefficient that is off its centre, by at least
#' `min_abs`. If the centre is the weights that you hold, `size` then limits the number of trades.
#'
#' @section Sizes that are too small:
#' If no subset of some size can meet the constraints, you get a `conlasso_error_infeasible`. For
#' example, five weights of at most 0.1 cannot add up to one. Where counting shows this, the error
#' names the constraints in `$rows`, and a `$least_size` below which they cannot hold.
#' If the budget ends with neither a subset
#' nor a proof that there is none, you get a `conlasso_error_search`.
#'
#' @section Choosing the size:
#' The loss never rises with the size, so it cannot choose one. [classo_cv()] with `size` compares
#' sizes on held-out rows, also forward in time, and [classo_select()] compares them by a criterion.
#' Criteria do not allow for the search, so with many columns prefer `"ebic"` to `"bic"`.
#'
#' @inheritParams classo
#' @param x The design, in any form that [classo()] takes: a matrix, a formula, or the result of
#'   [classo_quadratic()] or [classo_moments()]. A formula cannot have
#'   [terms with a penalty of their own][formula-terms].
#' @param y The response, or the data frame that goes with a formula.
#' @param size The most members: one or more whole numbers, from 0 on.
#' @param min_abs The least absolute value of a member: one value, or one for each coefficient.
#' @param max_nodes The most nodes of branch and bound for each size. `NULL` allows about a second's
#'   work for one size, and a little less for each of several. `0` is the local search alone, and
#'   `Inf` goes on until the search is complete, which can take very long.
#' @param intercept Whether to fit an intercept, which is neither counted nor constrained. `NULL`
#'   means none, unless a formula has one.
#' @param penalty_factor 1 for a coefficient that counts towards `size`, which is the default, and 0
#'   for one that is always fitted.
#' @param penalty_center The value of a coefficient that is not a member: one value, or one for
#'   each. The default is 0.
#' @param ridge Adds `ridge / 2 * sum(beta^2)` to the loss.
#' @return A `classo_subset`, with [methods][subset-methods] that take `size` where those of a fit
#'   take `rho`. These fields have one entry for each distinct size, in increasing order:
#'
#' * `size`, and `nonzero`, which is the number of members. It can be less than the size.
#' * `loss`, which is half the weighted sum of squared residuals, and `objective`, which adds the
#'   ridge.
#' * `status`: `"optimal"` if that is proved, and otherwise `"local"`.
#' * `bound`: a proved lower bound on the objective. `gap` is
#'   `(objective - bound) / abs(objective)`.
#' * `nodes`: how many the search took, and `is_cut_short`: whether its budget ended it.
#' * `df` and `kkt`: those of the fit to the members, as in [classo()].
#' @references Bertsimas, D. and Shioda, R. (2009). Algorithm for cardinality-constrained quadratic
#'   optimization. *Computational Optimization and Applications*, 43, 1-22.
#' @export
#' @examples
#' # The best one to five predictors.
#' best <- classo_subset(mpg ~ ., mtcars, size = 1:5)
#' best
#' coef(best, size = 3)
#' plot(best)
#' classo_select(best)
#'
#' # The least risky mix of at most two indices, each with at least 30%.
#' returns <- 100 * diff(log(EuStockMarkets))
#' mix <- classo_subset(
#'   classo_quadratic(cov(returns)),
#'   constraints = con_simplex(), size = 2, min_abs = 0.3
#' )
#' summary(mix)
classo_subset <- as_fitter(
  function(..., size, min_abs = 0, max_nodes = NULL) {
    refuse_lasso_arguments(stats::setNames(lasso_arguments %in% ...names(), lasso_arguments))
    problem <- pose_search(read_problem(...), min_abs, max_nodes)
    check_required(size)
    subsets <- solve_subsets(problem, check_sizes(size))
    finish_subsets(subsets, record_call(match.call(), "classo_subset", problem))
  },
  without = c(
    "family", "D", "standardize", "alpha", "penalty", "concavity", "max_knots", "ties", "reference",
    "huber_delta", "quantiles", "crossing"
  )
)
