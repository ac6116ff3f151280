#' Choose rho by cross-validation
#'
#' Fits the whole of the data and each training set, and measures the loss on the held-out rows.
#' Each training set is fitted at `rho * training weight / total weight`, with the same `ridge`.
#'
#' For the squared loss each fold's path is piecewise linear, so the curve is piecewise quadratic,
#' and `rho_min` and `rho_1se` are found exactly, between grid points. Other families and measures,
#' `alpha < 1`, concave penalties, `refit`, other methods and a given `rho` use a grid. The scales
#' of `standardize` and the pilot of an adaptive penalty are found again on each training set.
#'
#' @section Large problems:
#' A small problem gets its whole curve. If that would take more than about a second, the folds go
#' down from the largest `rho` together, and stop once the curve has clearly passed its best point.
#' One fold goes on alone, and the others follow if it finds a better point. This is decided from
#' the size of the problem, and not by a clock. `$stopped_at` and `print()` say that it has
#' happened.
#'
#' `rho_min`, `rho_1se` and the coefficients there are exact all the same. Away from them, `cvm` may
#' come from fits that are only approximate, and `df` is the folds' mean where `$fit` has ended. Any
#' other `rho` can still be given to `coef()`, `predict()` and the like, which then solve for it. If
#' several solutions are equally good there, that may not be the one on the whole path.
#' `rho_end = 0` gives the whole curve, with exact fits throughout. A given `rho` is never cut
#' short.
#'
#' A trend or a fused factor with thousands of penalised differences has too many kinks for a path.
#' `$fit` is then a grid. With more than 3,000 coefficients, the two choices are found to within
#' 2.5%.
#'
#' Without a parallel plan, the folds share the `threads` of [classo_control()], unless the family
#' is an object or there is a `projection`.
#'
#' @section Subsets:
#' With `size`, the models are those of [classo_subset()], and each training set has its own search.
#' The result has `size`, `size_min` and `size_1se` in place of `rho`, `rho_min` and `rho_1se`,
#' where `size_1se` is the smallest size within one standard error of the best. Its `fit` is a
#' `classo_subset`, and [its methods][subset-methods] take `size`. Unless you give `max_nodes`, the
#' training sets spend little on proofs. The loss must be squared, and the arguments that describe a
#' penalty are refused.
#'
#' @section Signals:
#' With `x = NULL`, points are held out and predicted from their neighbours; see [signals].
#'
#' @section A curve that is cut off:
#' If the curve is best where `max_df`, `rho_end`, the grid or a path that stopped early ends it, a
#' better model may lie beyond, and a `conlasso_warning_model` names the cause. There is none at a
#' true end: at `rho = 0`, so near it that nothing is left to gain, or where a larger `rho` changes
#' nothing. Nor is there one for a single value of `rho`.
#'
#' @section Parallel runs:
#' If future.apply is installed, the fits run on whatever [future::plan()] is set, with the same
#' result as a serial run. Progress from the workers is shown through progressr, and their warnings
#' and messages reach the caller. A `projection` takes along the global variables, functions and
#' attached packages that its code names.
#'
#' @inheritParams classo
#' @inheritSection classo Formulas
#' @param nfolds The number of folds. They are drawn with R's random seed, and stratified by class
#'   or event where there is one, and by a Cox model's strata. Ten or more strata whose median size
#'   is at most ten rows are matched sets, and stay whole. The folds of a signal are interleaved.
#' @param foldid A fold label for each row, in place of random folds. A point of a signal whose
#'   label is `NA` is never held out.
#' @param groups A label for each row. Rows with the same label stay in the same random fold. Like
#'   `foldid`, it is looked up in a formula's data. With start and stop times, give the subject.
#' @param resamples Training and test sets to use in place of folds: an rsample `rset`, or a list
#'   whose elements are `list(train = , test = )`. Both hold numbers of rows of the data as you gave
#'   them, before `subset` and `na.action`. A row may be in neither, so earlier rows can predict
#'   later ones, and a training row that is repeated counts that often. `cvsd` treats the test sets
#'   as independent; with only one it is `NA`, and `rho_1se` is `rho_min`. An `rset`, or one or more
#'   of its splits, must have been made from the same rows in the same order, which is checked. Its
#'   apparent split is left out, and the rows that a `lag` repeats are not tested.
#' @param measure What `cvm` is the weighted mean of:
#' * `"deviance"`: the squared error for the Gaussian family, and twice the loss for Huber's and
#'   the squared hinge. For quantiles it is the loss itself, summed over the levels.
#'   It is infinite where a held-out mean is not valid for a family object. For
#'   the Cox family it is what the held-out rows add to the training set's deviance, per unit
#'   of weight. Its standard error compares the folds per event, and weights them by their events.
#' * `"mse"`, `"mae"`: the squared or absolute error of the predicted mean (not for Cox).
#' * `"class"`: the rate of misclassification (families whose response is classes).
#' * `"auc"` (two classes) and `"concordance"` (Cox), within each fold. These are maximised.
#'   Concordance compares rows of one stratum that are at risk together.
#' @param rho A grid to use in place of the exact curve or of [classo()]'s default grid. Or
#'   `"search"`, for ten values in each power of ten that go only as far down as the curve falls;
#'   a signal keeps its own grid.
#'   With `"search"`, a concave penalty or `refit`, a default grid ends where a fit stops being
#'   finite, as when classes are separated. If that is at its top, you get a warning, or another of
#'   the penalties that you named.
#' @param rule The value of `rho` that the result's methods use by default: `"min"`, where the curve
#'   is best, or `"1se"`, the largest within one standard error of that.
#' @param refit Whether to fit the chosen terms again without the penalty, in each training set and
#'   in the result. This is the relaxed lasso. The methods then take one value of `rho` at a time.
#' @param size Sizes of subsets to compare, in place of values of `rho`. See "Subsets" in
#'   [classo_cv()].
#' @param min_abs,max_nodes With `size`, as in [classo_subset()].
#' @param rho_end,max_df Where the exact paths end, as in [classo_path()]. If you give either, the
#'   curve does not stop sooner. On a grid, only `rho_end = 0` can be given.
#' @return A `classo_cv`, with [the methods of a fit][chosen-model] and these fields:
#'
#' * `rho`, `cvm`, `cvsd`, `df`: the curve, its standard error across folds, and the degrees of
#'   freedom of the whole fit. An exact curve is reported on a log-spaced grid that includes
#'   `rho_min` and `rho_1se`.
#' * `rho_min`: where the curve is best. `rho_1se`: the largest `rho` within one standard error of
#'   that.
#' * `penalty`: the one that was used. If several were given, `compared` has the best point of each,
#'   or `NA` if it has no finite fit.
#' * `fit`: the path or grid fitted to all the rows. With `refit`, `$refit` is the chosen model.
#' * `cut_off`: what ended the curve at its best point, or `NULL` if nothing did.
#' * `stopped_at`: the smallest `rho`, if the curve was stopped past its best point, or else `NULL`.
#' * `foldid`, which is `NULL` with `resamples`; `nfolds`; `measure`; `rule`.
#' @seealso [conlasso()], whose defaults give a better model.
#' @export
#' @examples
#' set.seed(1)
#' cv <- classo_cv(Fertility ~ ., swiss, constraints = con_sum(0))
#' cv
#' coef(cv, rho = "min")
#' plot(cv)
#'
#' # Forward in time: the years so far predict the next ten.
#' decades <- lapply(seq(69, 129, 10), function(end) list(train = 1:end, test = end + 1:10))
#' classo_cv(anomaly ~ term_trend(year), temperature, resamples = decades)
classo_cv <- as_fitter(function(
  ...,
  nfolds = 10,
  foldid = NULL,
  groups = NULL,
  resamples = NULL,
  measure = "deviance",
  rho = NULL,
  rho_end = 0,
  max_df = Inf,
  method = "auto",
  rule = "1se",
  refit = FALSE,
  size = NULL,
  min_abs = 0,
  max_nodes = NULL
) {
  cross_validate(..., .call = match.call(), .name = "classo_cv")
})

# The work of a fitter that has classo_cv()'s arguments. Its dots may have more for read_problems().
cross_validate <- function(..., .call, .name) {
  fitter <- parent.frame()
  own <- setdiff(names(formals(classo_cv)), c(names(formals(classo)), "foldid", "groups"))
  args <- mget(c(own, "rho", "method"), fitter)
  args$given <- vapply(names(args), is_given_to, NA, fitter)
  problems <- read_problems(
    ...,
    .fitter = fitter,
    .known = names(formals(classo_cv)),
    .method = check_method(args$method),
    .per_row = c("foldid", "groups")
  )
  call <- record_call(.call, .name, problems[[1]])
  if (!is.null(args$size)) {
    refuse_lasso_arguments(vapply(setdiff(lasso_arguments, "family"), is_given_to, NA, fitter))
    problem <- pose_search(problems[[1]], args$min_abs, args$max_nodes)
    return(cv_subsets(problem, read_design(problem, args), check_sizes(args$size), call))
  }
  refuse_arguments(args$given[c("min_abs", "max_nodes")], "without `size`")
  design <- read_design(problems[[1]], args)
  curves <- lapply(problems, function(problem) cv_curve(settle_penalty(problem), design, args))
  cv <- new_cv(curves, design, call)
  warn_imbalance(cv$fit)
  cv
}

# The `folds`, the `measure`, whether the fits are `relaxed`, and the `rule` for the default rho.
read_design <- function(problem, args) {
  refuse_job(problem, "cv")
  measure <- check_choice(args$measure, "measure", names(family_of(problem)$measures))
  folds <- if (is.null(args$resamples)) {
    assign_folds(problem, args$nfolds, nfolds_given = args$given[["nfolds"]])
  } else {
    given <- c(args$given["nfolds"], !vapply(problem$per_row, is.null, NA))
    refuse_arguments(given, "with `resamples`, which fixes the training and test sets")
    read_resamples(args$resamples, problem)
  }
  check_folds_measurable(problem, folds, measure)
  list(
    folds = folds,
    measure = measure,
    relaxed = check_flag(args$refit, "refit"),
    rule = check_choice(args$rule, "rule", c("1se", "min"))
  )
}

cv_curve <- function(problem, design, args) {
  has_end <- args$given[c("rho_end", "max_df")]
  rho <- if (args$given[["rho"]] || !any(has_end)) args$rho
  rho_end <- check_number(args$rho_end, "rho_end", 0)
  is_long <- problem$n > input_of(problem)$most_exact_rows
  if (is.null(rho) && has_exact_curve(problem, design) && (any(has_end) || !is_long)) {
    if (!any(has_end) && is_dear_path(problem, design)) {
      return(cv_scouted(exactly(problem), design))
    }
    return(cv_exact(exactly(problem), design, rho_end, check_max_df(args$max_df)))
  }
  is_whole <- all(is.null(rho), has_end[["rho_end"]], rho_end == 0)
  has_end[["rho_end"]] <- has_end[["rho_end"]] & !is_whole
  refuse_arguments(has_end, "on a grid", "Give the values to try as {.arg rho}.")
  if (!identical(rho, "search")) {
    return(cv_grid(problem, design, check_grid(rho), may_stop = is.null(rho) && !is_whole))
  }
  has_own_grid <- !is.null(input_of(problem)$grid_ending)
  if (has_own_grid) cv_grid(problem, design, NULL, may_stop = TRUE) else cv_search(problem, design)
}

has_exact_curve <- function(problem, design) {
  is_straight <- family_of(problem)$shape == "quadratic" && problem$alpha == 1 &&
    is.null(problem$concavity)
  is_straight && problem$method == "auto" && design$measure %in% c("deviance", "mse") &&
    !design$relaxed
}
