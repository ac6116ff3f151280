# The ggplot2 versions of the plots. They are registered only when ggplot2 is loaded.

# aes() from column names given as strings.
aes_columns <- function(...) {
  ggplot2::aes(!!!rlang::syms(c(...)))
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

ggplot_picture <- function(picture) {
  plot <- switch(
    picture$what,
    curve = ggplot_curve(picture),
    image = ggplot_image(picture),
    signal = ggplot_signal(picture),
    terms = ggplot_terms(picture),
    traces = ggplot_traces(picture)
  )
  has_limits <- picture$what == "curve" || !is.null(picture$xlim)
  if (has_limits) plot + ggplot2::coord_cartesian(picture$xlim, picture[["ylim"]]) else plot
}

# Labelled coefficients go in the legend, in the order in which their lines end.
ggplot_traces <- function(traces) {
  size <- length(traces$position)
  lines <- data.frame(
    position = rep(traces$position, length(traces$order)),
    estimate = as.vector(t(traces$values[traces$order, , drop = FALSE])),
    term = rep(traces$names[traces$order], each = size),
    line = rep(seq_along(traces$order), each = size)
  )
  ends <- traces$ends[order(-traces$ends$value), ]
  colours <- stats::setNames(traces$colours, traces$names)
  geom <- if (size > 1) ggplot2::geom_path else ggplot2::geom_point
  ggplot2::ggplot(
    lines,
    aes_columns(x = "position", y = "estimate", group = "line", colour = "term")
  ) +
    ggplot2::geom_vline(xintercept = traces$marks, linetype = 2, colour = muted_colour) +
    geom(show.legend = nrow(ends) > 0) +
    ggplot2::scale_colour_manual(
      values = colours[!duplicated(names(colours))],
      breaks = unique(ends$name)
    ) +
    ggplot2::labs(x = traces$xlab, y = "Coefficient", colour = NULL)
}

#' @rdname plot.classo_solution
#' @exportS3Method ggplot2::autoplot
autoplot.classo_choice <- function(
  object,
  ...,
  what = "curve",
  rho = NULL,
  terms = NULL,
  positions = NULL,
  xlim = NULL
) {
  check_dots(...)
  ggplot_picture(choice_picture(object, what, rho, terms, positions, xlim))
}

ggplot_curve <- function(curve) {
  beyond <- curve$points$value > curve$ylim[2]
  guide <- if (curve$bars) {
    shown <- curve$points[!beyond, ]
    ggplot2::geom_linerange(aes_columns(ymin = "low", ymax = "high"), shown, colour = "grey70")
  } else if (nrow(curve$points) > 1) {
    ggplot2::geom_line(colour = "grey70")
  }
  triangles <- if (any(beyond)) {
    edge <- data.frame(position = curve$points$position[beyond], value = curve$ylim[2])
    ggplot2::geom_point(data = edge, shape = 2, size = 1, colour = selected_colour)
  }
  ggplot2::ggplot(curve$points, aes_columns(x = "position", y = "value")) +
    guide +
    ggplot2::geom_point(colour = selected_colour, size = 1) +
    ggplot2::geom_vline(aes_columns(xintercept = "position", linetype = "name"), curve$marks) +
    triangles +
    ggplot2::labs(x = curve$xlab, y = curve$ylab, linetype = NULL)
}

#' @rdname plot.classo_solution
#' @exportS3Method ggplot2::autoplot
autoplot.classo_stability <- function(object, max_terms = 25, ...) {
  check_dots(...)
  table <- stability_data(object, max_terms)
  labels <- make.unique(table$term)
  table$term <- factor(labels, rev(labels))
  ggplot2::ggplot(table, aes_columns(x = "probability", y = "term", colour = "selected")) +
    ggplot2::geom_segment(aes_columns(yend = "term"), xend = 0) +
    ggplot2::geom_point() +
    ggplot2::geom_vline(xintercept = object$threshold, linetype = 2) +
    ggplot2::scale_colour_manual(values = c("FALSE" = muted_colour, "TRUE" = selected_colour)) +
    ggplot2::scale_x_continuous(limits = 0:1) +
    ggplot2::labs(x = "Selection probability", y = NULL, colour = "Selected")
}
