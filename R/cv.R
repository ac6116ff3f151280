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
#' @param rho A grid to use in place of the exact curve or of [classo()]'s default grid. Or
#'   `"search"`, for ten values in each power of ten that go only as far down as the curve falls.
#'   With `"search"`, a concave penalty or `refit`, a default grid ends where a fit stops being
#'   finite, as when classes are separated.
#' @param rule The value of `rho` that the result's methods use by default: `"min"`, where the curve
#'   is best, or `"1se"`, the largest within one standard error of that.
#' @param refit Whether to fit the chosen terms again without the penalty, in each training set and
#'   in the result. This is the relaxed lasso. The methods then take one value of `rho` at a time.
#' @param rho_end,max_df Where the exact paths end, as in [classo_path()].
#' @return A `classo_cv`, with [the methods of a fit][chosen-model] and these fields:
#'
#' * `rho`, `cvm`, `cvsd`, `df`: the curve, its standard error across folds, and the degrees of
#'   freedom of the whole fit. An exact curve is reported on a log-spaced grid that includes
#'   `rho_min` and `rho_1se`.
#' * `rho_min`: where the curve is best. `rho_1se`: the largest `rho` within one standard error of
#'   that.
#' * `penalty`: the one that was used. If several were given, `compared` has the best point of each.
#' * `fit`: the path or grid fitted to all the rows. With `refit`, `$refit` is the chosen model.
#' * `cut_off`: what ended the curve at its best point, or `NULL` if nothing did.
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
  refit = FALSE
) {
  cross_validate(..., .call = match.call(), .name = "classo_cv")
})

# The work of a fitter that has classo_cv()'s arguments. Its dots may have more for read_problems().
cross_validate <- function(..., .call, .name) {
  fitter <- parent.frame()
  own <- setdiff(names(formals(classo_cv)), c(names(formals(classo)), "foldid", "groups"))
  args <- mget(c(own, "rho", "method"), fitter)
  args$given <- vapply(names(args), function(name) !eval(call("missing", as.name(name)), fitter), NA)
  problems <- read_problems(
    ...,
    .fitter = fitter,
    .known = names(formals(classo_cv)),
    .method = check_method(args$method),
    .per_row = c("foldid", "groups")
  )
  design <- read_design(problems[[1]], args)
  curves <- lapply(problems, function(problem) cv_curve(settle_penalty(problem), design, args))
  cv <- new_cv(curves, design, record_call(.call, .name, problems[[1]]))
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
  is_long <- problem$n > input_of(problem)$most_exact_rows
  if (is.null(rho) && has_exact_curve(problem, design) && (any(has_end) || !is_long)) {
    rho_end <- check_number(args$rho_end, "rho_end", 0)
    return(cv_exact(problem, design$folds, rho_end, check_max_df(args$max_df)))
  }
  refuse_arguments(has_end, "on a grid", "Give the values to try as {.arg rho}.")
  if (identical(rho, "search")) cv_search(problem, design) else cv_grid(problem, design, check_grid(rho))
}

has_exact_curve <- function(problem, design) {
  is_straight <- family_of(problem)$shape == "quadratic" && problem$alpha == 1 &&
    is.null(problem$concavity)
  is_straight && problem$method == "auto" && design$measure %in% c("deviance", "mse") &&
    !design$relaxed
}

# The curve with its `loss`, which is least at its `best` point.
rank_curve <- function(curve, measure) {
  is_maximised <- family_of(curve$fit$problem)$measures[[measure]]$maximise
  curve$loss <- if (is_maximised) -curve$cvm else curve$cvm
  if (!any(is.finite(curve$loss))) {
    abort_input(c(
      "No value of {.arg rho} gives every held-out row a valid mean.",
      i = "Use larger values, or a link that keeps every mean valid."
    ))
  }
  c(curve, best = which.min(curve$loss))
}

# Of several curves, one for each penalty, that with the best point is kept.
new_cv <- function(curves, design, call) {
  curves <- lapply(curves, rank_curve, design$measure)
  at_best <- function(field) vapply(curves, function(curve) curve[[field]][curve$best], 0)
  curve <- curves[[which.min(at_best("loss"))]]
  best <- curve$best
  simplest <- which(curve$loss <= curve$loss[best] + curve$cvsd[best])[1]
  fit <- finish_solution(curve$fit, call_of_fit(call, curve$fit))
  cut_off <- if (!is.null(curve$ending)) {
    find_cut_off(fit, curve$rho, curve$loss, best, curve$cvsd[best] / 10, curve$ending)
  }
  chosen <- c(min = curve$rho[best], "1se" = curve$rho[simplest])
  folds <- design$folds
  cv <- structure(
    list(
      rho = curve$rho,
      cvm = curve$cvm,
      cvsd = if (length(folds$held) > 1) curve$cvsd else rep(NA_real_, length(curve$rho)),
      df = curve$df,
      rho_min = chosen[["min"]],
      rho_1se = chosen[["1se"]],
      rule = design$rule,
      penalty = fit$problem$penalty,
      compared = if (length(curves) > 1) {
        penalty <- vapply(curves, function(curve) curve$fit$problem$penalty, "")
        data.frame(penalty, lapply(rlang::set_names(c("rho", "cvm", "cvsd", "df")), at_best))
      },
      fit = fit,
      refit = if (design$relaxed) refit_support(read_or_solve(fit, chosen[[design$rule]])),
      foldid = folds$id,
      nfolds = length(folds$held),
      measure = design$measure,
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

# The call that gives the `fit` to all the rows, from that of the cross-validation.
call_of_fit <- function(call, fit) {
  fitter <- if (is_path(fit)) quote(classo_path) else quote(classo)
  problem <- fit$problem
  if (!identical(call[[1]][[3]], quote(classo_cv))) {
    defaults <- formals(eval(call[[1]]))[c("standardize", "max_knots")]
    unsaid <- c(defaults, penalty = "", intercept = if (is.null(problem$model)) problem$intercept)
    call <- as.call(c(as.list(call), unsaid[setdiff(names(unsaid), names(call))]))
  }
  call$penalty <- if (!is.null(call$penalty)) problem$penalty
  call$concavity <- if (!is.null(problem$concavity)) call$concavity
  call$rho <- if (!is.character(call$rho)) call$rho
  call[[1]][[3]] <- fitter
  call[!names(call) %in% c("nfolds", "foldid", "groups", "resamples", "measure", "rule", "refit")]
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
  writeLines(describe_choice(x, digits))
  if (empty_model_wins(x)) {
    writeLines(empty_model_note(x))
  }
  writeLines(describe_cut_off(x$cut_off))
  invisible(x)
}

# What was chosen, where that is more than a lasso at one standard error.
describe_choice <- function(cv, digits) {
  problem <- cv$fit$problem
  scores <- function() toString(paste(cv$compared$penalty, format_number(cv$compared$cvm, digits)))
  c(
    character(),
    if (!is.null(cv$compared)) paste0("The penalty ", cv$penalty, " was chosen from: ", scores()),
    if (identical(cv$rule, "min")) "Its methods use rho at the minimum",
    if (!is.null(cv$refit)) "The chosen terms are refitted without the penalty",
    if (!is.null(problem$concavity) && all(cv$fit$status == "optimal")) describe_verdict(cv$fit, NULL)
  )
}
