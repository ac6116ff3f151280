#' Choose rho by an information criterion, the scaled lasso, size or norm
#'
#' Scores every stored point of a fit or a path, using the lasso's degrees of freedom. Along a path
#' the best point is always a kink, so nothing is missed. With `alpha < 1` or a `ridge` the degrees
#' of freedom also change between kinks, and a curved path is then scored at 100 further values.
#'
#' With `n` observations, `df` degrees of freedom and a measure of misfit `m` (as in [glm()],
#' `n` counts rows, so expand a table of counts to have it count cases):
#'
#' * `"aic"` is `m + 2 * df`, and `"bic"` is `m + log(n) * df`.
#' * `"ebic"` adds `2 * gamma * lchoose(P, k)` to BIC, for `k` of `P` candidates. A candidate is a
#'   term that the penalty can keep or drop: not one whose `penalty_factor` is 0, nor the straight
#'   line of a trend, nor a coefficient that its bounds fix or keep from zero. Where constraints or
#'   `D` tie candidates together, `k` and `P` count their degrees of freedom.
#' * `"cp"` is `deviance / sigma2 - n + 2 * df`.
#' * `"gcv"` is `deviance / n / (1 - df / n)^2`.
#'
#' `m` is `-2 * logLik`, so that the values are those of [AIC()] and [BIC()], unless the variance is
#' given or has to be estimated apart. Then it is `deviance / sigma2`. `AIC()`, `BIC()` and the
#' columns of [glance()] with those names always come from `logLik()`, of the refit if there is one.
#' Where the value is another number, `print()` and `plot()` call it a score and give its formula,
#' and `glance()` says so in `criterion`.
#'
#' If the best point is where `max_df`, `rho_end` or the grid ends the fit, a better one may lie
#' beyond, and a `conlasso_warning_model` says so, as in [classo_cv()].
#'
#' @section The scaled lasso:
#' For the squared loss, `criterion = "scaled"` estimates `rho` and the noise together (Sun and
#' Zhang, 2012). It is also called the concomitant or square-root lasso. It chooses the `rho` at
#' which `rho = lambda0 * sqrt(n * RSS)`, where `RSS` is the weighted residual sum of squares, and
#' `sigma2` is `RSS / n` there. Without a `ridge`, that point minimises the score
#' `sqrt(RSS / n) + lambda0 * penalty`. On a path it is exact. For a grid it is solved for, also
#' beyond the grid's ends, and added to the result's `fit`.
#'
#' For `p` columns of length `sqrt(n)`, the default `lambda0` is `sqrt(2 / n) * L`, where
#' `p * pnorm(-L) = L^4 + 2 * L^2` (Sun and Zhang, 2013). Otherwise `L` is raised or lowered to the
#' level at which noise would still move as many terms. That allows for the columns' scale, the
#' weights, `penalty_factor`, `standardize`, `alpha` and `D`, and for what the intercept, the
#' unpenalised terms and the equalities absorb. With a `D` of more than about 2,000 columns, give
#' `lambda0` yourself.
#'
#' @section The variance:
#' The Gaussian and Huber families have a variance. If it is not given and there are more
#' observations than coefficients, Cp takes it from the unpenalised fit, and the other criteria
#' profile it out. The dispersion of a family object such as [Gamma()] is treated in the same way,
#' and estimated by Pearson's statistic. A quasi family has no likelihood to profile, so every
#' criterion but GCV takes the dispersion as Cp does, which makes `"aic"` the quasi-AIC.
#'
#' With as many coefficients as observations the residuals vanish as `rho` falls, and a profile
#' likelihood would choose the interpolating fit. So only points with `df <= (n + u) / 2` are
#' eligible, where `u` counts the degrees of freedom of the unpenalised terms, and
#' the variance is `deviance / (n - df)` at the best of them by GCV. With the identity design it
#' comes from the median absolute deviation of `diff(y)`, which is sound for sparse and piecewise
#' smooth signals, and then all points are eligible for every criterion but GCV. The rows of `D`
#' that sum to zero take the place of `diff(y)` if they give less than half its variance, as on a
#' graph or a steep trend.
#'
#' Counts and rounded or censored values have many equal neighbours, which would bring that median
#' to zero. If more than 5% are equal, the variance is the mean square of the differences where the
#' signal moves, leaving out its jumps, and GCV considers fits up to half the size of the exact one.
#' A reading that is repeated in `k` neighbouring rows counts once, so the variance is `k` times its
#' own. If no noise shows and a large fit reproduces the data, a `conlasso_warning_model` asks for
#' `sigma2`.
#'
#' @section Subsets:
#' For the result of [classo_subset()], the criteria choose among its sizes. The result then has
#' `size` in place of `rho`, and so has its `curve`. `df` counts the free coefficients and does not
#' allow for the search, so with many columns prefer `"ebic"`. There is no penalty, so `"scaled"`,
#' `norm` and `refit` are refused.
#'
#' @param fit The result of [classo()], [classo_path()] or [classo_subset()].
#' @param criterion The criterion to minimise.
#' @param size In place of a criterion: choose the best-fitting point with at most this many
#'   non-zero coefficients, or non-zero entries of `D %*% beta` when there is a `D`. With
#'   `penalty_center`, it counts those that are off their centre.
#' @param ... Must be empty.
#' @param norm In place of a criterion: choose the point where the penalty's sum,
#'   `sum(w * abs(D %*% beta - penalty_center))`, has this value, or the end of the fit if it never
#'   gets there. That is the best fit whose sum is at most `norm`: a limit on gross exposure, or on
#'   turnover. On a path the point is exact. Between the values of a grid it is solved for, and
#'   added to the result's `fit`. Not with `alpha < 1`. With `standardize`, each coefficient counts
#'   times its column's standard deviation. A `refit` is not held to the limit. If the solution
#'   jumps past the limit, as that of the quantile loss does, a warning says so: use [con_norm()].
#' @param sigma2 The variance of the noise at weight 1, or the dispersion, if it is known.
#' @param lambda0 The scaled lasso's penalty for each unit of noise. `NULL` is the default above.
#' @param gamma The weight of EBIC's extra term, between 0 and 1.
#' @param refit Whether to fit the chosen terms again with `rho = 0`, under the same constraints and
#'   `ridge`. The result's methods then describe that fit. A multinomial term that is chosen for one
#'   class is refitted for all. The others stay at zero, or at their `penalty_center`.
#' @return A `classo_select`, with [the methods of a fit][chosen-model] and these fields:
#'
#' * `rho`, `df`, `value`: the chosen point and its score.
#' * `curve`: a data frame of every point's `rho`, `df`, `nonzero` and `value`, and whether it was
#'   `eligible`. Points that are not certified are not eligible. With `norm`, that is a column too.
#' * `criterion`; `sigma2` if one was used or found; `lambda0` for the scaled lasso.
#' * `cut_off`: what ended the curve at its best point, or `NULL` if nothing did.
#' * `fit`, and `refit` if asked for.
#' @references Sun, T. and Zhang, C.-H. (2012). Scaled sparse linear regression. *Biometrika*, 99,
#'   879-898.
#'
#'   Sun, T. and Zhang, C.-H. (2013). Sparse matrix inversion with scaled lasso. *Journal of Machine
#'   Learning Research*, 14, 3385-3418.
#' @export
#' @examples
#' path <- classo_path(mpg ~ ., mtcars, standardize = TRUE, constraints = ~ wt <= 0)
#' chosen <- classo_select(path)
#' chosen
#' plot(chosen)
#' coef(classo_select(path, size = 2, refit = TRUE))
#' classo_select(path, "scaled")
#'
#' # Weights that add up to one, with at most 0.2 of them traded.
#' returns <- 100 * diff(log(EuStockMarkets))
#' held <- c(SMI = 0.2, CAC = 0.2, FTSE = 0.6)
#' path <- classo_path(returns[, -1], returns[, 1], constraints = con_sum(1), penalty_center = held)
#' coef(classo_select(path, norm = 0.2))
classo_select <- function(
  fit,
  criterion = c("bic", "aic", "cp", "ebic", "gcv", "scaled"),
  size = NULL,
  ...,
  norm = NULL,
  sigma2 = NULL,
  lambda0 = NULL,
  gamma = 1,
  refit = FALSE
) {
  check_dots(...)
  check_required(fit)
  if (!inherits(fit, c("classo_solution", "classo_subset"))) {
    abort_expected(fit, "fit", "a result of classo(), classo_path() or classo_subset()")
  }
  fit <- make_exact(upgrade(fit))
  rules <- c(criterion = !missing(criterion), size = !is.null(size), norm = !is.null(norm))
  rule <- names(rules)[max(which(rules), 1)]
  refuse_arguments(rules[names(rules) != rule], paste0("together with `", rule, "`"))
  criterion <- if (rule == "criterion") check_choice(criterion, "criterion") else rule
  uses_variance <- !is.null(family_of(fit$problem)$dispersion) &&
    criterion %in% c("bic", "aic", "cp", "ebic")
  refuse_arguments(
    c(
      sigma2 = !is.null(sigma2) && !uses_variance,
      lambda0 = !is.null(lambda0) && criterion != "scaled",
      gamma = !missing(gamma) && criterion != "ebic"
    ),
    "with this criterion and family"
  )
  refuse_for_penalty(fit$problem, criterion)
  if (rule == "criterion") {
    refuse_job(fit$problem, "likelihood")
  }
  check_flag(refit, "refit")
  if (is_subsets(fit)) {
    given <- c(norm = !is.null(norm), refit = refit, 'criterion = "scaled"' = criterion == "scaled")
    remedy <- "Choose by another criterion, or by {.arg size}."
    refuse_arguments(given, "for subsets, which have no penalty", remedy)
    return(select_subset(fit, criterion, size, sigma2, gamma, match.call()))
  }
  chosen <- if (rule == "norm") {
    select_by_norm(fit, check_number(norm, "norm", 0, infinite = TRUE))
  } else if (criterion == "scaled") {
    select_scaled(fit, if (!is.null(lambda0)) check_number(lambda0, "lambda0", 0, open = TRUE))
  } else {
    select_by_score(fit, criterion, size, sigma2, gamma)
  }
  new_selection(chosen, criterion, size, norm, refit, match.call())
}

new_selection <- function(chosen, criterion, size, norm, refit, call) {
  fit <- chosen$fit
  point <- chosen$curve[chosen$best, ]
  place <- place_rho(fit, point$rho)
  if (any(fit$status[c(place$above, place$below)] != "optimal")) {
    warn_accuracy(accuracy_report(fit), "No point can be chosen safely: the solution")
  }
  refit <- if (refit) refit_support(read_or_solve(fit, point$rho))
  warn_refit_norm(refit, fit, norm)
  if (is_path(fit) && is.null(size %||% norm)) {
    warn_imbalance(fit)
  }
  structure(
    list(
      rho = point$rho,
      df = point$df,
      value = point$value,
      curve = chosen$curve,
      criterion = criterion,
      size = size,
      norm = norm,
      sigma2 = chosen$sigma2,
      lambda0 = chosen$lambda0,
      cut_off = chosen$cut_off$cause,
      fit = fit,
      refit = refit,
      call = call,
      version = format_version
    ),
    class = c("classo_select", "classo_choice")
  )
}

#' @export
print.classo_select <- function(x, digits = 4, ...) {
  check_print_dots(...)
  digits <- check_digits(digits)
  x <- upgrade(x)
  problem <- x$fit$problem
  chosen <- x$curve[match(x$rho, x$curve$rho), ]
  noise <- if (has_noise_variance(problem)) "Noise variance" else "Dispersion"
  rule <- switch(
    x$criterion,
    size = paste("size at most", x$size),
    norm = paste("norm at most", format_number(x$norm, digits)),
    scaled = paste("the scaled lasso with lambda0", format_number(x$lambda0, digits)),
    criterion_name(x)
  )
  number <- function(value) format_number(value, digits)
  counted <- paste0(
    chosen$nonzero,
    if (is.null(problem$penalty_center)) " non-zero" else " off centre",
    if (!is.null(solved_problem(problem)$D)) " in the penalty"
  )
  score <- paste(criterion_label(x), format_number(x$value, digits + 1))
  writeLines(heading_lines(
    "Constrained lasso",
    problem,
    paste("chosen by", rule),
    sprintf("rho %s, df %s, %s, %s", number(x$rho), number(x$df), counted, score),
    if (!is.null(x$norm)) paste("The penalty's sum is", number(chosen$norm)),
    sprintf("The score is %s", criterion_formula(x)),
    if (!is.null(x$sigma2)) paste(noise, number(x$sigma2)),
    if (!is.null(x$refit)) "Refitted without the penalty",
    describe_idle(x$fit),
    describe_cut_off(x$cut_off)
  ))
  invisible(x)
}
