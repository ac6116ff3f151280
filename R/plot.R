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
#' Several quantiles at one `rho` are drawn as a *fan*: a line for each level over the data, with
#' the bands between them shaded. The horizontal axis is the model's one variable, if that is a
#' number or a date, or a signal's axis, or `positions`. Without any of those it is the fitted
#' quantile that is nearest to the median. For the effect of a factor, use `what = "terms"`.
#'
#' @param x,object A result.
#' @param xvar The horizontal axis: `"rho"`, its logarithm (`"log"`), or the l1 `"norm"` of the
#'   coefficients. With `penalty_center` and no `D`, sizes are measured from that centre. The
#'   default is `"rho"`, but `"log"` for the path of a pure ridge or of separated outcomes, unless
#'   `xlim` is given. The logarithm leaves out `rho = 0`.
#' @param label How many of the largest coefficients to name. `TRUE` is up to 7 lines, each in
#'   its own colour, or 30 dots. Long names lose their middle.
#' @param what `"coefficients"`, `"signal"`, `"fan"` or `"terms"`. When `rho` is given or only one
#'   value was fitted, the default is the fan for several quantiles, and otherwise the signal if the
#'   design is the identity. A chosen model also has its `"curve"`. That is its default, but for
#'   [conlasso()] it is the model: a fan, its terms if any is a trend or a fused factor, a signal,
#'   or else its coefficients.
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
  picture$draw(..., picture = picture)
  invisible(x)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_choice <- function(
  x,
  ...,
  what = NULL,
  rho = NULL,
  terms = NULL,
  positions = NULL,
  xlim = NULL
) {
  picture <- choice_picture(x, what, rho, terms, positions, xlim)
  picture$draw(..., picture = picture)
  invisible(x)
}

# The terms, the signal or the traces, whichever the arguments ask for. `given` says which of those
# that only traces have the user gave.
solution_picture <- function(solution, xvar, label, what, rho, positions, xlim, terms, given) {
  solution <- upgrade(solution)
  views <- c("coefficients", "signal", "terms", "fan")
  what <- if (!is.null(what)) check_choice(what, "what", views)
  if (identical(what, "terms")) {
    given <- c(given, positions = !is.null(positions), xlim = !is.null(xlim))
    refuse_arguments(given, "when drawing the terms")
    return(terms_picture(solution, rho, terms))
  }
  refuse_arguments(c(terms = !is.null(terms)), 'without `what = "terms"`')
  if (shows_fan(solution, what, rho)) {
    refuse_arguments(given, "when drawing the fan", 'Use {.code what = "coefficients"}.')
    return(fan_picture(solution, rho, positions, xlim))
  }
  if (shows_signal(solution, what, rho)) {
    refuse_arguments(given, "when drawing the signal", 'Use {.code what = "coefficients"}.')
    return(signal_picture(solution, rho, positions, xlim))
  }
  refuse_arguments(
    c(positions = !is.null(positions)),
    "when drawing the coefficients",
    'Use {.code what = "signal"}.'
  )
  coefficient_picture(solution, if (given[["xvar"]]) xvar, label, rho, xlim)
}

# Without an `xvar`, the picture that suits the result.
coefficient_picture <- function(solution, xvar, label, rho, xlim) {
  is_zoomed <- !is.null(xlim)
  xlim <- if (is_zoomed) read_xlim(xlim)
  if (length(solution$rho) == 1 && is.null(xvar) && is.null(rho)) {
    return(c(dots_picture(solution, label), list(xlim = xlim)))
  }
  # A ridge's path and a separated one span many powers of ten.
  is_vast <- solution$problem$alpha == 0 || identical(solution$ending, "separation")
  is_vast <- is_vast && is_path(solution) && is_curved(solution$problem)
  xvar <- xvar %||% if (is_vast && !is_zoomed) "log" else "rho"
  c(trace_data(solution, xvar, label, rho, xlim), list(xlim = xlim))
}

# The terms or the signal of a chosen model, or its curve.
choice_picture <- function(choice, what, rho, terms, positions, xlim) {
  choice <- upgrade(choice)
  is_recommended <- inherits(choice, "conlasso")
  what <- what %||% if (is_recommended) model_view(choice$fit) else "curve"
  what <- check_choice(what, "what", c("curve", "terms", "signal", "fan", "coefficients"))
  refuse_arguments(c(terms = !is.null(terms) && what != "terms"), 'without `what = "terms"`')
  is_misplaced <- c(positions = !is.null(positions) && !what %in% c("signal", "fan"))
  refuse_arguments(is_misplaced, 'without `what = "signal"` or `"fan"`')
  is_misplaced <- c(rho = !is.null(rho) && what == "curve")
  refuse_arguments(is_misplaced, 'without `what = "terms"` or `"signal"`')
  refuse_arguments(c(xlim = !is.null(xlim) && what == "terms"), "when drawing the terms")
  view <- function() list(xlim = if (length(xlim)) read_xlim(xlim))
  switch(
    what,
    terms = at_choice(terms_picture, choice, rho, terms = terms, is_marked = is_recommended),
    coefficients = c(at_choice(dots_at, choice, rho), view()),
    signal = at_choice(signal_picture, choice, rho, positions = positions, xlim = xlim),
    fan = at_choice(fan_picture, choice, rho, positions = positions, xlim = xlim),
    curve = c(choice_curve(choice), view())
  )
}

# The picture that best shows a model.
model_view <- function(fit) {
  has_effects <- any(vapply(fit$problem$model$structured, is_effect, NA))
  if (has_fan(fit$problem) && (!has_effects || !is.null(fan_axis(fit$problem)))) {
    "fan"
  } else if (has_effects) {
    "terms"
  } else if (shows_signal(fit, NULL, min(fit$rho))) {
    "signal"
  } else {
    "coefficients"
  }
}

dots_at <- function(solution, rho) {
  dots_picture(read_or_solve_one(solution, rho), TRUE)
}

ggplot_picture <- function(picture) {
  plot <- picture$ggplot(picture)
  has_limits <- !is.null(picture$xlim %||% picture$ylim)
  if (has_limits) plot + ggplot_view(picture$xlim, picture$ylim) else plot
}

#' @rdname plot.classo_solution
#' @exportS3Method ggplot2::autoplot
autoplot.classo_solution <- function(
  object,
  xvar = c("rho", "log", "norm"),
  label = TRUE,
  ...,
  what = NULL,
  rho = NULL,
  positions = NULL,
  xlim = NULL,
  terms = NULL
) {
  check_dots(...)
  given <- c(xvar = !missing(xvar), label = !missing(label))
  xvar <- check_choice(xvar, "xvar")
  ggplot_picture(solution_picture(object, xvar, label, what, rho, positions, xlim, terms, given))
}

#' @rdname plot.classo_solution
#' @exportS3Method ggplot2::autoplot
autoplot.classo_choice <- function(
  object,
  ...,
  what = NULL,
  rho = NULL,
  terms = NULL,
  positions = NULL,
  xlim = NULL
) {
  check_dots(...)
  ggplot_picture(choice_picture(object, what, rho, terms, positions, xlim))
}
