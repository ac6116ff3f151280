#' Plot a result
#'
#' A fit or a path is drawn as one line per coefficient or, with the identity design, as the fitted
#' signal over the data. Cross-validation and [classo_select()] are drawn as their curve, with the
#' chosen values marked, and stability selection as each term's probability. [ggplot2::autoplot()]
#' draws the same pictures from the same arguments.
#'
#' A cross-validation curve that climbs far above the loss of the simplest model is cut off, and the
#' points beyond are drawn as triangles along the top. Give `ylim` to see them.
#'
#' @param x,object A result.
#' @param xvar The horizontal axis: `"rho"`, its logarithm (`"log"`), or the l1 `"norm"` of the
#'   coefficients.
#' @param label How many of the largest coefficients to name. `TRUE` is up to 12.
#' @param what `"coefficients"` or `"signal"`. The default is the signal when the design is the
#'   identity and `rho` is given or only one value was fitted.
#' @param rho The values at which to draw the signal, by default the smallest. On a plot of
#'   coefficients they are marked by vertical lines, and the names go to the coefficients that are
#'   largest at the smallest of them.
#' @param positions Where each observation of a signal lies on the horizontal axis, such as its
#'   year. The default is its index.
#' @param xlim The range of the horizontal axis. Coefficients are scaled and named by that part.
#' @param max_terms The most terms to show. Selected terms are always shown.
#' @param ... For `plot()`, graphical parameters such as `main`, `ylim` or `col`. For `autoplot()`,
#'   must be empty.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @aliases plot.classo_fit plot.classo_path plot.classo_cv plot.classo_select
#' @export
#' @examples
#' path <- classo_path(Fertility ~ ., swiss, constraints = con_sum(0))
#' plot(path, xvar = "log")
#' plot(classo_select(path))
#' flow <- classo_path(NULL, Nile, D = penalty_fused(100))
#' plot(flow, rho = c(1000, 200), positions = time(Nile))
#'
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   ggplot2::autoplot(path, xvar = "norm")
#' }
plot.classo_solution <- function(
  x,
  xvar = c("rho", "log", "norm"),
  label = TRUE,
  ...,
  what = NULL,
  rho = NULL,
  positions = NULL,
  xlim = NULL
) {
  given <- c(xvar = !missing(xvar), label = !missing(label))
  xvar <- check_choice(xvar, "xvar")
  picture <- solution_picture(x, xvar, label, what, rho, positions, xlim, given)
  if (picture$what == "signal") {
    draw_signal(..., signal = picture)
  } else {
    draw_traces(..., traces = picture)
  }
  invisible(x)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_choice <- function(x, ...) {
  draw_curve(..., curve = choice_curve(x))
  invisible(x)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_stability <- function(x, max_terms = 25, ...) {
  draw_stability(..., table = stability_data(x, max_terms), threshold = x$threshold)
  invisible(x)
}
