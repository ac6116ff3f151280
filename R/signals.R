#' Signals and images
#'
#' With `x = NULL`, each observation has a coefficient of its own, and `D` or a shape ties it to its
#' neighbours. This page is about what such a fit takes and gives.
#'
#' @section Gaps, dates and images:
#' * `NA` in `y` is a gap. It has weight zero and gets a fitted value, but no residual. Several
#'   values may be equally good there, as for a gap at a jump, and one of them is returned. Under a
#'   shape without a `D`, `fitted()` and `predict()` join and continue the observed points' fit.
#' * The axis is the `positions` of [penalty_trend()], [con_convex()] or [con_concave()], which may
#'   be dates or times; or else the time of a `ts` or a zoo series; or else the index. Plots use it,
#'   `augment()` adds it as `.position`, and `summary()` lists where on it the signal changes.
#' * The penalty and the shape use only the `positions` that you give them. If a zoo series has
#'   uneven dates and they have none, you get a warning. Months and years count as even steps.
#' * `predict(fit, newx)` takes a vector of positions on that axis, and follows the fitted steps or
#'   polynomials between and beyond the observations. For a `ts` they are times, and numbers of
#'   observations get a warning.
#' * With [penalty_grid()], `y` may be the image itself, and `weights`, `offset`, `foldid` and the
#'   bounds may have its shape. So then have `fitted()` and `residuals()` at one `rho`.
#' * Families other than the squared loss fit an intercept by default, which no bound limits. Use
#'   `intercept = FALSE` for the coefficients to be the signal itself.
#' * Without a `D`, `rho` draws the values towards zero. For a plain isotonic fit, use `rho = 0`.
#'
#' @section Cross-validation:
#' [classo_cv()] gives the held-out points weight zero, and predicts them from the fit to the rest.
#' For steps and for broken lines, that is by the line between the nearest fitted points on each
#' side. On a grid or a graph it is by the mean of the fitted neighbours. Otherwise it is by the
#' value fitted in the gap, or for a shape without a `D` by continuing the fit beyond its ends.
#'
#' The default folds are interleaved, so they do not depend on the random seed. Noise that is
#' correlated with its neighbours then passes for signal: give blocks as `foldid` or `groups`.
#'
#' Up to 300 values, or if `rho_end` or `max_df` is given, the curve of the squared loss is exact.
#' Otherwise it is found on 100 values of `rho`, down to the first power of ten at which the
#' degrees of freedom pass a third of the observations.
#'
#' For orders 0 and 1, `foldid = c(NA, rep_len(1:k, n - 2), NA)` gives the errors of
#' `genlasso::cv.trendfilter()`, whose `lambda` is the `rho` of a training set: ours times the share
#' of the points in it. For higher orders genlasso removes the held-out points from the penalty and
#' joins the rest by lines, and so fits another model.
#'
#' @section Long paths:
#' The path of a fused or ordered signal, on a chain or any graph, is found from the groups that
#' merge and split. Weights, gaps, a `sparsity` term and bounds that are the same for all are
#' allowed. If its kinks have more than 100,000 coefficients in all, it stores only those changes,
#' and has the further class `classo_long_path`. Every method works as usual. `$beta` is built when
#' you ask for it, or is a `conlasso_error_size` if that would pass the memory limit.
#'
#' The kinks in `$certified` have passed the whole KKT check, as does every point that `coef()`,
#' `predict()` or another method reads. At the other kinks only the event is checked: `$kkt` is the
#' largest of the mismatch between the groups that meet there and the residuals at the nearest
#' certified kinks on both sides.
#'
#' @name signals
#' @examples
#' # Daily ozone, with 37 days missing.
#' days <- as.Date("1973-05-01") + 0:152
#' cv <- classo_cv(NULL, log(airquality$Ozone), D = penalty_trend(positions = days))
#' plot(cv, what = "signal", rho = "min")
#' predict(cv, as.Date(c("1973-06-05", "1973-10-01")), rho = "min")
#'
#' set.seed(1)
#' noisy <- volcano + rnorm(length(volcano), sd = 10)
#' fit <- classo(NULL, noisy, D = penalty_grid(nrow(noisy), ncol(noisy)), rho = 10)
#' dim(fitted(fit))
#' plot(fit)
NULL
