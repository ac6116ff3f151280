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
    dots = ggplot_dots(picture),
    image = ggplot_image(picture),
    signal = ggplot_signal(picture),
    terms = ggplot_terms(picture),
    traces = ggplot_traces(picture)
  )
  has_limits <- picture$what == "curve" || !is.null(picture$xlim)
  ylim <- if (picture$what == "signal") signal_range(picture) else picture[["ylim"]]
  if (has_limits) plot + ggplot_view(picture$xlim, ylim) else plot
}

# Decreasing limits reverse the axis until ggplot2 4.0, which has an argument for that instead.
ggplot_view <- function(xlim, ylim) {
  is_reversed <- isTRUE(xlim[1] > xlim[2])
  if (is_reversed && "reverse" %in% names(formals(ggplot2::coord_cartesian))) {
    rlang::exec(ggplot2::coord_cartesian, rev(xlim), ylim, reverse = "x")
  } else {
    ggplot2::coord_cartesian(xlim, ylim)
  }
}

# Names stand beyond the end with the smallest rho, as in plot().
ggplot_traces <- function(traces) {
  size <- length(traces$position)
  lines <- data.frame(
    position = rep(traces$position, length(traces$order)),
    estimate = as.vector(t(traces$values[traces$order, , drop = FALSE])),
    term = rep(traces$names[traces$order], each = size),
    line = rep(seq_along(traces$order), each = size)
  )
  lines$colour <- rep(traces$colours[traces$order], each = size)
  geom <- if (size > 1) ggplot2::geom_path else ggplot2::geom_point
  ggplot2::ggplot(lines, aes_columns(x = "position", y = "estimate", colour = "colour")) +
    ggplot2::geom_vline(xintercept = traces$marks, linetype = 2, colour = muted_colour) +
    geom(aes_columns(group = "line")) +
    (if (nrow(lines) > 0) ggplot_labels(traces) else ggplot_zero(traces$position)) +
    ggplot2::scale_colour_identity() +
    ggplot2::labs(x = traces$xlab, y = "Coefficient")
}

# The one line of a model whose coefficients are all zero.
ggplot_zero <- function(position) {
  list(
    ggplot2::geom_hline(yintercept = 0, colour = muted_colour),
    ggplot2::expand_limits(x = range(position), y = c(-1, 1))
  )
}

# The device's size is not known yet, so this allows for so many characters across, and lines down.
ggplot_room <- c(across = 85, down = 22)

ggplot_labels <- function(traces) {
  ends <- traces$ends
  if (nrow(ends) == 0) {
    return(NULL)
  }
  view <- range(traces$position, traces$xlim)
  ends$from <- traces$position[length(traces$position)]
  outward <- if (ends$from[1] >= traces$position[1]) 1 else -1
  is_right <- (outward > 0) != isTRUE(diff(traces$xlim) < 0)
  ends$to <- ends$from + outward * 0.025 * diff(view)
  ends$name <- end_names(ends, round(label_share * ggplot_room[["across"]]))
  limits <- range(0, traces$values)
  line <- diff(limits) / max(ggplot_room[["down"]], nrow(ends))
  ends$height <- spread_labels(ends$value, limits, line)
  share <- min(0.05 + max(nchar(ends$name)) / ggplot_room[["across"]], 0.5)
  room <- share / (1 - share)
  leader <- aes_columns(x = "from", xend = "to", y = "value", yend = "height")
  text <- aes_columns(x = "to", y = "height", label = "name")
  list(
    ggplot2::geom_segment(leader, ends, colour = "grey70", linewidth = 0.3),
    ggplot2::geom_text(text, ends, hjust = if (is_right) -0.03 else 1.03, size = 3),
    ggplot2::scale_x_continuous(
      breaks = pretty_within(view),
      expand = ggplot2::expansion(if (outward > 0) c(0.03, room) else c(room, 0.03))
    )
  )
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

#' @rdname plot.classo_solution
#' @exportS3Method ggplot2::autoplot
autoplot.classo_stability <- function(object, max_terms = 25, ...) {
  check_dots(...)
  table <- stability_data(object, max_terms)
  labels <- make.unique(shorten_names(table$term, longest_row_name))
  table$term <- factor(labels, rev(labels))
  ggplot2::ggplot(table, aes_columns(x = "probability", y = "term", colour = "selected")) +
    ggplot2::geom_segment(aes_columns(yend = "term"), xend = 0) +
    ggplot2::geom_point() +
    ggplot2::geom_vline(xintercept = object$threshold, linetype = 2) +
    ggplot2::scale_colour_manual(values = c("FALSE" = muted_colour, "TRUE" = selected_colour)) +
    ggplot2::scale_x_continuous(limits = 0:1) +
    ggplot2::labs(x = "Selection probability", y = NULL, colour = "Selected")
}
