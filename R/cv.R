#' Choose rho by cross-validation
#'
#' Fits the whole of the data and each training set, and measures the loss on the held-out rows.
#' Each training set is fitted at `rho * training weight / total weight`, with the same `ridge`.
#'
#' For the squared loss each fold's path is piecewise linear, so the curve is piecewise quadratic,
#' and `rho_min` and `rho_1se` are found exactly, between grid points. Other families and measures,
#' `alpha < 1`, other methods and a given `rho` use a grid.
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
#'   the squared hinge. It is infinite where a held-out mean is not valid for a family object. For
#'   the Cox family it is what the held-out rows add to the training set's deviance, per unit
#'   of weight. Its standard error compares the folds per event, and weights them by their events.
#' * `"mse"`, `"mae"`: the squared or absolute error of the predicted mean (not for Cox).
#' * `"class"`: the rate of misclassification (families whose response is classes).
#' * `"auc"` (two classes) and `"concordance"` (Cox), within each fold. These are maximised.
#'   Concordance compares rows of one stratum that are at risk together.
#' @param rho A grid to use in place of the exact curve or of [classo()]'s default grid.
#' @param rho_end,max_df Where the exact paths end, as in [classo_path()].
#' @return A `classo_cv`, with [the methods of a fit][chosen-model] and these fields:
#'
#' * `rho`, `cvm`, `cvsd`, `df`: the curve, its standard error across folds, and the degrees of
#'   freedom of the whole fit. An exact curve is reported on a log-spaced grid that includes
#'   `rho_min` and `rho_1se`.
#' * `rho_min`: where the curve is best. `rho_1se`: the largest `rho` within one standard error of
#'   that.
#' * `fit`: the path or grid fitted to all the rows.
#' * `cut_off`: what ended the curve at its best point, or `NULL` if nothing did.
#' * `foldid`, which is `NULL` with `resamples`; `nfolds`; `measure`.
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
  method = "auto"
) {
  problem <- read_problem(..., .method = check_method(method), .per_row = c("foldid", "groups"))
  refuse_job(problem, "cv")
  family <- family_of(problem)
  measure <- check_choice(measure, "measure", names(family$measures))
  folds <- if (is.null(resamples)) {
    assign_folds(problem, nfolds, nfolds_given = !missing(nfolds))
  } else {
    given <- c(nfolds = !missing(nfolds), !vapply(problem$per_row, is.null, NA))
    refuse_arguments(given, "with `resamples`, which fixes the training and test sets")
    read_resamples(resamples, problem)
  }
  is_long <- problem$n > input_of(problem)$most_exact_rows
  exact <- is.null(rho) &&
    family$shape == "quadratic" &&
    problem$alpha == 1 &&
    problem$method == "auto" &&
    measure %in% c("deviance", "mse") &&
    !(is_long && missing(rho_end) && missing(max_df))
  curve <- if (exact) {
    cv_exact(problem, folds, check_number(rho_end, "rho_end", 0), check_max_df(max_df))
  } else {
    refuse_arguments(
      c(rho_end = !missing(rho_end), max_df = !missing(max_df)),
      "on a grid",
      "Give the values to try as {.arg rho}."
    )
    cv_grid(problem, folds, check_grid(rho), measure)
  }
  new_cv(curve, folds, measure, record_call(match.call(), "classo_cv", problem))
})

new_cv <- function(curve, folds, measure, call) {
  is_maximised <- family_of(curve$fit$problem)$measures[[measure]]$maximise
  loss <- if (is_maximised) -curve$cvm else curve$cvm
  if (!any(is.finite(loss))) {
    abort_input(c(
      "No value of {.arg rho} gives every held-out row a valid mean.",
      i = "Use larger values, or a link that keeps every mean valid."
    ))
  }
  best <- which.min(loss)
  simplest <- which(loss <= loss[best] + curve$cvsd[best])[1]
  fit_call <- call[!names(call) %in% c("nfolds", "foldid", "groups", "resamples", "measure")]
  fit_call[[1]][[3]] <- if (is_path(curve$fit)) quote(classo_path) else quote(classo)
  fit <- finish_solution(curve$fit, fit_call)
  cut_off <- find_cut_off(fit, curve$rho, loss, best, curve$cvsd[best] / 10, curve$ending)
  cv <- structure(
    list(
      rho = curve$rho,
      cvm = curve$cvm,
      cvsd = if (length(folds$held) > 1) curve$cvsd else rep(NA_real_, length(curve$rho)),
      df = curve$df,
      rho_min = curve$rho[best],
      rho_1se = curve$rho[simplest],
      fit = fit,
      foldid = folds$id,
      nfolds = length(folds$held),
      measure = measure,
      cut_off = cut_off$cause,
      call = call,
      version = format_version
    ),
    class = c("classo_cv", "classo_choice")
  )
  warn_cut_off(cut_off, "The cross-validation curve")
  if (empty_model_wins(cv)) {
    rlang::inform(empty_model_note(cv), class = "conlasso_message_empty")
  }
  cv
}

empty_model_note <- function(cv) {
  fit <- cv$fit
  if (!is.null(fit$problem$penalty_center)) {
    "The penalty's centre wins: no move away from it improves the held-out predictions."
  } else if (all(read_or_solve(fit, cv$rho_min)$beta@x == 0)) {
    "The empty model wins: no penalised term improves the held-out predictions."
  } else {
    "No penalised term improves the held-out predictions: only the unpenalised part is kept."
  }
}

empty_model_wins <- function(cv) {
  is.null(cv$cut_off) && is_empty_at(cv$fit, cv$rho_min)
}

cv_measure <- function(cv) {
  family_of(cv$fit$problem)$measures[[cv$measure]]
}

#' @export
print.classo_cv <- function(x, digits = 4, ...) {
  check_print_dots(...)
  digits <- check_digits(digits)
  x <- upgrade(x)
  problem <- x$fit$problem
  scheme <- if (is.null(x$foldid)) {
    paste("validated on", count_of(x$nfolds, "resample"))
  } else {
    paste0(x$nfolds, "-fold cross-validation")
  }
  measure <- paste("Measure:", cv_measure(x)$label)
  writeLines(heading_lines("Constrained lasso", problem, scheme, measure, describe_idle(x$fit)))
  chosen <- match(c(x$rho_min, x$rho_1se), x$rho)
  table <- data.frame(x[c("rho", "cvm", "cvsd", "df")])[chosen, ]
  print(structure(table, row.names = c("  min", "  1se")), digits = digits)
  if (empty_model_wins(x)) {
    writeLines(empty_model_note(x))
  }
  writeLines(describe_cut_off(x$cut_off))
  invisible(x)
}
