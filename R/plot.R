#' Plot a result
#'
#' A fit or a path is drawn as one line per coefficient or, with the identity design, as the fitted
#' signal over the data. Cross-validation and [classo_select()] are drawn as their curve, with the
#' chosen values marked, and stability selection as each term's probability. [ggplot2::autoplot()]
#' draws the same pictures from the same arguments.
#'
#' @param x,object A result.
#' @param xvar The horizontal axis: `"rho"`, its logarithm (`"log"`), or the l1 `"norm"` of the
#'   coefficients.
#' @param label How many of the largest coefficients to name. `TRUE` is up to 12.
#' @param what `"coefficients"` or `"signal"`. The default is the signal when the design is the
#'   identity and `rho` is given or only one value was fitted.
#' @param rho The values at which to draw the signal, by default the smallest. On a plot of
#'   coefficients they are marked by vertical lines.
#' @param max_terms The most terms to show. Selected terms are always shown.
#' @param ... For `plot()`, graphical parameters such as `main`, `xlim` or `col`. For `autoplot()`,
#'   must be empty.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @aliases plot.classo_fit plot.classo_path plot.classo_cv plot.classo_select
#' @export
#' @examples
#' path <- classo_path(Fertility ~ ., swiss, constraints = con_sum(0))
#' plot(path, xvar = "log")
#' plot(classo_select(path))
#' plot(classo_path(NULL, Nile, D = penalty_fused(100)), rho = c(1000, 200))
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
  rho = NULL
) {
  given <- c(xvar = !missing(xvar), label = !missing(label))
  xvar <- check_choice(xvar, "xvar")
  if (shows_signal(x, what, rho)) {
    draw_signal(signal_data(x, rho, given), ...)
  } else {
    draw_traces(trace_data(x, xvar, label), trace_marks(x, xvar, rho), ...)
  }
  invisible(x)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_choice <- function(x, ...) {
  draw_curve(choice_curve(x), ...)
  invisible(x)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_stability <- function(x, max_terms = 25, ...) {
  table <- stability_data(x, max_terms)
  height <- rev(seq_len(nrow(table)))
  margins <- graphics::par("mai")
  widest <- max(graphics::strwidth(table$term, "inches", cex = 0.8))
  margins[2] <- min(widest + 0.3, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  open_plot(0:1, c(0.5, nrow(table) + 0.5), "Selection probability", "", yaxt = "n", ...)
  colours <- ifelse(table$selected, selected_colour, muted_colour)
  graphics::mtext(table$term, 2, line = 0.5, at = height, las = 1, cex = 0.8 * graphics::par("cex"))
  graphics::segments(0, height, table$probability, height, col = colours)
  graphics::points(table$probability, height, pch = 19, col = colours)
  graphics::abline(v = x$threshold, lty = 2)
  invisible(x)
}

# An empty frame, in which the user's settings override ours.
open_plot <- function(.xlim, .ylim, .xlab, .ylab, ...) {
  defaults <- list(
    x = NA,
    y = NA,
    xlim = .xlim,
    ylim = .ylim,
    xlab = .xlab,
    ylab = .ylab,
    bty = "l"
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)), quote = TRUE)
}

trace_marks <- function(solution, xvar, rho) {
  if (is.null(rho)) {
    return(numeric())
  }
  switch(
    xvar,
    rho = check_rho(rho),
    log = log(check_rho(rho)),
    norm = colSums(abs(user_beta(solution, locate_rho(solution, rho))$values))
  )
}

draw_traces <- function(traces, marks, ..., col = traces$colours, lty = 1, lwd = 1.5) {
  position <- traces$position
  ends <- traces$ends
  end <- position[length(position)]
  # Labels stand beyond the end with the smallest rho, in room that is made for them.
  outward <- if (end >= position[1]) 1 else -1
  inches <- max(0, graphics::strwidth(ends$name, "inches", cex = 0.75) + 0.2)
  share <- min(inches / graphics::par("pin")[1], 0.4)
  span <- if (diff(range(position)) > 0) diff(range(position)) else max(abs(end), 1)
  room <- span * share / (1 - share)
  open_plot(
    range(position, end + outward * room),
    traces$ylim,
    traces$xlab,
    "Coefficient",
    xaxt = "n",
    ...
  )
  ticks <- pretty(pmin(pmax(graphics::par("usr")[1:2], min(position)), max(position)))
  inside <- ticks >= min(position) & ticks <= max(position)
  graphics::axis(1, at = if (any(inside)) ticks[inside] else signif(end, 3))
  graphics::segments(min(position), 0, max(position), 0, col = "grey85")
  graphics::abline(v = marks, lty = 2, col = muted_colour)
  if (length(traces$order) > 0) {
    graphics::matlines(
      position,
      t(traces$values[traces$order, , drop = FALSE]),
      type = if (length(position) > 1) "l" else "p",
      pch = 19,
      col = rep_len(col, length(traces$order))[traces$order],
      lty = lty,
      lwd = lwd
    )
  }
  if (nrow(ends) > 0) {
    anchor <- end + outward * span * 0.025
    graphics::segments(end, ends$value, anchor, ends$height, col = "grey70", lwd = 0.5)
    graphics::text(
      anchor,
      ends$height,
      ends$name,
      pos = 3 + outward,
      offset = 0.15,
      cex = 0.75,
      xpd = TRUE,
      col = rep_len(col, length(traces$order))[utils::tail(traces$order, nrow(ends))]
    )
  }
}

signal_colours <- function(count) {
  if (count == 1) selected_colour else grDevices::hcl.colors(count, "Dark 3")
}

draw_signal <- function(signal, ..., col = NULL, lty = 1, lwd = 2, pch = 20) {
  points <- signal$points
  lines <- split(signal$lines, signal$lines$rho)
  col <- col %||% signal_colours(length(lines))
  open_plot(range(points$index), range(points$value, signal$lines$value), "Index", "y", ...)
  graphics::points(points$index, points$value, pch = pch, cex = 0.7, col = muted_colour)
  values <- vapply(lines, function(line) line$value[points$index], points$value)
  graphics::matlines(points$index, matrix(values, nrow(points)), col = col, lty = lty, lwd = lwd)
  graphics::legend(
    "bottomright",
    paste("rho =", names(lines)),
    col = col,
    lty = lty,
    lwd = lwd,
    bty = "n",
    horiz = TRUE,
    cex = 0.8,
    inset = c(0, 1),
    xpd = TRUE
  )
}

draw_curve <- function(curve, ..., col = selected_colour, pch = 20) {
  points <- curve$points
  open_plot(
    range(points$position, curve$marks$position),
    range(points$low, points$high, if (nrow(points) == 0) 0),
    curve$xlab,
    curve$ylab,
    ...
  )
  if (curve$bars) {
    graphics::segments(points$position, points$low, points$position, points$high, col = "grey75")
  } else {
    graphics::lines(points$position, points$value, col = "grey75")
  }
  graphics::points(points$position, points$value, pch = pch, col = col)
  graphics::abline(v = curve$marks$position, lty = 2)
  # The larger rho is labelled to its right, and the smaller to its left.
  sides <- if (nrow(curve$marks) == 1) 0.5 else c(1, 0)
  graphics::mtext(
    curve$marks$name,
    3,
    line = 0.2,
    at = curve$marks$position,
    adj = sides,
    cex = 0.8 * graphics::par("cex")
  )
}
