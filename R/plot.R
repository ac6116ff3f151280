#' Plot a result
#'
#' A path or a grid is drawn as one line per coefficient, and a fit at one `rho` as a dot chart of
#' those that are not zero. With the identity design you get the fitted signal over the data, or an
#' image beside them, without gaps and points of weight zero. A long path is drawn through some of
#' its kinks, and a curved one is solved for between them. Stability selection is drawn as each
#' term's probability. [ggplot2::autoplot()] draws the same pictures from the same arguments.
#'
#' Cross-validation and [classo_select()] are drawn as their curve against `log(rho)`, with the
#' chosen values marked. The top axis counts the non-zero coefficients or, with a `D`, the degrees
#' of freedom. A point at `rho = 0` stands apart on the left, beyond a break in the axis. A
#' cross-validation curve that climbs far above the loss of the simplest model is cut off, and the
#' points beyond are drawn as triangles along the top. Give `ylim` to see them.
#'
#' `what = "terms"` draws a panel for each term of a formula, on its own scale: the effect against
#' the term's variable or levels. A term of several variables, such as a log-contrast, shows its 20
#' largest coefficients instead. For [term_fused()], a bar joins the levels that are fused. More
#' than 12 levels without an order are sorted by their effects. If there are too many to name them
#' all, each run of fused levels gets one name, as room allows, and `summary()` lists its levels.
#'
#' @param x,object A result.
#' @param xvar The horizontal axis: `"rho"`, its logarithm (`"log"`), or the l1 `"norm"` of the
#'   coefficients. With `penalty_center` and no `D`, sizes are measured from that centre. The
#'   default is `"rho"`, but `"log"` for the path of a pure ridge or of separated outcomes, unless
#'   `xlim` is given. The logarithm leaves out `rho = 0`.
#' @param label How many of the largest coefficients to name. `TRUE` is up to 7 lines, each in
#'   its own colour, or 30 dots. Long names lose their middle.
#' @param what `"coefficients"`, `"signal"` or `"terms"`. The default is the signal when the design
#'   is the identity and `rho` is given or only one value was fitted. For a chosen model, `"curve"`,
#'   `"terms"` or `"signal"`.
#' @param rho The values at which to draw the signal or the terms: by default the smallest, or the
#'   [chosen one][chosen-model]. On a plot of coefficients they are marked by vertical lines, and
#'   the names go to the coefficients that are largest at the smallest of them.
#' @param terms The terms to draw, by name or number. The default is up to 12, with preference for
#'   [those that have their own penalty][formula-terms] and then for those that are not zero.
#' @param positions Where each observation of a signal lies on the horizontal axis, as numbers,
#'   dates or times. The default is [the signal's own axis][signals].
#' @param xlim The range of the horizontal axis. Lines are scaled and named by that part.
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
#' plot(flow, rho = c(1000, 200))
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
  xlim = NULL,
  terms = NULL
) {
  given <- c(xvar = !missing(xvar), label = !missing(label))
  xvar <- check_choice(xvar, "xvar")
  picture <- solution_picture(x, xvar, label, what, rho, positions, xlim, terms, given)
  draw_picture(..., picture = picture)
  invisible(x)
}

draw_picture <- function(..., picture) {
  switch(
    picture$what,
    curve = draw_curve(..., curve = picture),
    dots = draw_dots(..., dots = picture),
    image = draw_image(..., picture = picture),
    signal = draw_signal(..., signal = picture),
    terms = draw_terms(..., picture = picture),
    traces = draw_traces(..., traces = picture)
  )
}

#' @rdname plot.classo_solution
#' @export
plot.classo_choice <- function(
  x,
  ...,
  what = "curve",
  rho = NULL,
  terms = NULL,
  positions = NULL,
  xlim = NULL
) {
  draw_picture(..., picture = choice_picture(x, what, rho, terms, positions, xlim))
  invisible(x)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_stability <- function(x, max_terms = 25, ...) {
  draw_stability(..., table = stability_data(x, max_terms), threshold = x$threshold)
  invisible(x)
}
