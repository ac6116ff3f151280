#' Confidence intervals and p-values
#'
#' Intervals for a fit of the squared loss that respect its constraints, and the fact that the same
#' data chose the model. Those of [lm()] on the chosen columns respect neither. Both methods assume
#' independent Gaussian noise of variance `sigma^2 / weights`. No p-value is adjusted for there
#' being several: see [p.adjust()]. `vignette("inference")` has worked examples.
#'
#' @section Selective intervals:
#' The fit chooses a *face*: which penalised terms are zero, and which constraints bind. The target
#' is what least squares on that face would give without noise, so it is an effect within the chosen
#' model, and is not confined by constraints that do not bind. Among all the data sets that lead to
#' the same face, whatever the signs, the interval covers its target with probability `level`. That
#' is exact for a given `sigma` and a `rho` that was fixed beforehand, even if the model is wrong.
#'
#' There is a row for each coefficient that the face leaves free. With `D` there is one for each
#' non-zero row of `D %*% beta`, such as a jump, and for each coefficient that `D` does not touch.
#'
#' A term that was only just chosen has a long interval, which need not contain its estimate. So can
#' a strong one, if a small move of its estimate would let another term in or out. An end
#' that is more than a million standard errors away is infinite. What the face pins, such as a
#' coefficient at zero or at a bound, has no interval: it is left out, or is `NA` if you ask for it.
#' What the data do not determine on the face has the interval from `-Inf` to `Inf`.
#'
#' A `rho` that the data chose is treated as fixed, which makes the intervals approximate. At a kink
#' of the path, where [classo_select()] stops, the data lie on the boundary of two faces, where
#' p-values can degenerate. So `rho` is moved halfway to the next kink (or doubled, from the first),
#' on the side of the smaller model, which is the one at the kink. A rounded copy of a kink is not
#' recognised: pass the selection itself.
#'
#' @section Debiased intervals:
#' These are for the true coefficients of the whole linear model, whether chosen or not, under
#' equality constraints (Shi, Zhang and Li, 2016). With rows to spare they are those of constrained
#' least squares. Otherwise each coefficient is corrected for the penalty's shrinkage, and the
#' intervals are approximate: few of the true coefficients may be large, and the fit must be good.
#' Where it shrinks much, or columns are strongly correlated, they cover less often than they
#' should. A coefficient that cannot be told from others has the interval from `-Inf` to `Inf`.
#'
#' @section The noise:
#' Unless it is given, `sigma` comes from the constrained least-squares fit if there are rows to
#' spare: ten more than the coefficients that the equalities leave free, or twice as many. Otherwise
#' it comes from the differences of neighbours for a [signal][signals], as in [classo_select()], and
#' from the scaled lasso for a regression. Selective intervals treat it as known.
#'
#' @param fit,object The result of [classo()], [classo_path()], [classo_cv()] or [classo_select()].
#'   A selection's `refit` plays no part, since its terms were chosen by the penalised fit.
#' @param rho One value of the penalty. The default is the only one that was fitted, or the
#'   [chosen one][chosen-model].
#' @param method `"selective"` for the terms of the chosen model, or `"debiased"` for every
#'   coefficient.
#' @param level The confidence level.
#' @param sigma The standard deviation of the noise at weight 1, if it is known.
#' @param contrast Combinations of the coefficients to report on instead: a vector, or a matrix with
#'   a row for each. Names are matched as for `A`, and `(Intercept)` is one of them. Selective
#'   contrasts may depend on the face, but on nothing else in the response.
#' @param ... For `confint()`, the arguments `rho`, `method`, `sigma` and `gamma`. Otherwise must be
#'   empty.
#' @param gamma For the debiased method, the share of the fit's errors that a correction may leave,
#'   from 0 to below 1, with the columns on one scale. Less gives longer intervals with less bias.
#'   The default is 0 with rows to spare, and otherwise `sqrt(max(2 * log(p / n), 0.5) / n)` up to
#'   0.25, which is near the least that can be met. It is raised for a coefficient that cannot meet
#'   it.
#' @return `classo_infer()` returns a data frame of class `classo_inference`, with the columns
#'   `term`, `estimate`, `conf.low`, `conf.high` and `p.value`. The estimate is that of least
#'   squares on the face, or the debiased one. The p-value is two-sided and for zero, whatever the
#'   `penalty_center`. It prints what was assumed, [plot()][plot.classo_inference] draws it,
#'   [tidy()] gives the plain data frame, and [glance()] gives the `method`, `level`, `rho`,
#'   `sigma`, `sigma_source` and the fit's `kkt` residual.
#'
#'   `confint()` returns a matrix of the ends.
#' @references Lee, Sun, Sun and Taylor (2016). Exact post-selection inference, with application to
#'   the lasso. *Annals of Statistics*, 44(3).
#'
#'   Shi, Zhang and Li (2016). Regression analysis for microbiome compositional data. *Annals of
#'   Applied Statistics*, 10(2).
#' @seealso [predict()][predict.classo_solution] for intervals for new responses.
#' @aliases classo_inference
#' @export
#' @examples
#' fit <- classo(Fertility ~ ., swiss, constraints = con_sum(0), rho = 300)
#' classo_infer(fit)
#' classo_infer(fit, method = "debiased", contrast = c(Catholic = 1, Education = -1))
#' confint(fit, c("(Intercept)", "Education"), level = 0.9)
#'
#' # Which of the steps in the flow of the Nile are real?
#' steps <- classo(NULL, Nile, D = penalty_fused(100), rho = 600)
#' classo_infer(steps)
classo_infer <- function(
  fit,
  rho = NULL,
  method = c("selective", "debiased"),
  level = 0.95,
  sigma = NULL,
  contrast = NULL,
  ...,
  gamma = NULL
) {
  check_dots(...)
  check_required(fit)
  model <- inference_model(fit, rho)
  settings <- inference_settings(level, method = method, sigma = sigma, gamma = gamma)
  targets <- if (!is.null(contrast)) contrast_targets(model$problem, contrast)
  infer(model, settings, targets)
}

inference_settings <- function(level, method = NULL, sigma = NULL, gamma = NULL, arg = "level") {
  methods <- eval(formals(classo_infer)$method)
  method <- check_choice(method %||% methods, "method", methods)
  refuse_arguments(
    c(gamma = !is.null(gamma) && method != "debiased"),
    "with this method",
    'Use {.code method = "debiased"}.'
  )
  list(
    method = method,
    level = check_share(level, arg, open = TRUE),
    sigma = if (!is.null(sigma)) check_number(sigma, "sigma", 0, open = TRUE),
    gamma = if (!is.null(gamma)) check_share(gamma, "gamma", open = FALSE)
  )
}

# `targets` is NULL for the method's own. Each method gives the `fit` and the `noise` that it used,
# and `rows` with the columns of the result and a `status`.
infer <- function(model, settings, targets) {
  refuse_for_penalty(model$problem, settings$method)
  if (settings$method == "selective") {
    refuse_job(model$problem, "selective")
  }
  method <- switch(settings$method, selective = infer_selective, debiased = infer_debiased)
  found <- method(model, settings, targets)
  rows <- found$rows
  warn_unanswered(rows, found$fit$rho)
  is_shown <- !is.null(targets) | settings$method == "debiased" | rows$status != "pinned"
  columns <- c("term", "estimate", "conf.low", "conf.high", "p.value")
  structure(
    list2DF(lapply(rows[columns], `[`, is_shown)),
    inference = list(
      method = settings$method,
      level = settings$level,
      rho = found$fit$rho,
      kink = if (found$fit$rho != model$rho) model$rho,
      chosen_by = model$chosen_by,
      sigma = found$noise$sigma,
      sigma_source = found$noise$source,
      sigma_df = found$noise$df,
      gamma = found$gamma,
      kkt = found$fit$kkt,
      exceptions = split(rows$term, rows$status)[setdiff(rows$status, "ok")],
      version = format_version
    ),
    class = c("classo_inference", "data.frame")
  )
}

warn_unanswered <- function(rows, rho) {
  named <- function(status) brief(rows$term[rows$status == status])
  if ("uncertified" %in% rows$status) {
    warn_conlasso(
      "accuracy",
      c(
        "There is no certified interval for {.code {named('uncertified')}}.",
        accuracy_causes$inaccurate
      ),
      rho = rho,
      columns = rows$term[rows$status == "uncertified"]
    )
  }
  if ("edge" %in% rows$status) {
    warn_conlasso("model", c(
      "The selection leaves no information on {.code {named('edge')}}.",
      x = "The least change in the response would change the model, as when values are tied.",
      i = "Try another {.arg rho}."
    ))
  }
}
