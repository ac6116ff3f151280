# Dot charts, of a fit at one rho and of a stability selection: what is shown, and both ways to draw
# it.

most_dots <- 30

# The largest coefficients that are not zero, in the order of their values. Without names there is
# room for all.
dots_picture <- function(solution, label, where = paste("rho =", format_number(solution$rho))) {
  count <- count_labels(label, most_dots)
  beta <- dense_beta(solution)
  names <- plotted_names(solution$problem, beta$terms)$name
  rows <- data.frame(name = names, value = as.vector(beta$values))
  rows <- rows[rows$value != 0, ]
  size <- nrow(rows)
  rows <- utils::head(rows[order(-abs(rows$value)), ], if (count > 0) count else size)
  rows <- rows[order(-rows$value), ]
  rows$name <- if (count > 0) shorten_names(rows$name, longest_row_name) else character(nrow(rows))
  rows$height <- rev(seq_len(nrow(rows)))
  note <- if (size == 0) {
    " (all are zero)"
  } else if (nrow(rows) < size) {
    sprintf(" (the largest %d of %s)", nrow(rows), format_count(size))
  }
  xlab <- paste0("Coefficient at ", where, note)
  list(draw = draw_dots, ggplot = ggplot_dots, rows = rows, xlab = xlab)
}

draw_dots <- function(
  ...,
  picture,
  col = plain_colours[1],
  pch = 19,
  lty = 1,
  lwd = 1,
  type = "p"
) {
  rows <- picture$rows
  frame <- list(xlim = picture$xlim %||% range(0, rows$value), xlab = picture$xlab)
  old <- open_rows(if (nrow(rows) > 0) rows$name else "", frame, ...)
  on.exit(graphics::par(old))
  graphics::abline(v = 0, col = muted_colour)
  stems <- list(0 * rows$value, rows$height, rows$value, rows$height)
  rlang::inject(graphics::segments(!!!stems, col = "grey75", lty = lty, lwd = lwd))
  graphics::points(rows$value, rows$height, type = type, pch = pch, col = col)
}

ggplot_dots <- function(dots) {
  rows <- dots$rows
  ggplot2::ggplot(rows, aes_columns(x = "value", y = "height")) +
    ggplot2::geom_vline(xintercept = 0, colour = muted_colour) +
    ggplot2::geom_point(colour = plain_colours[1], size = 2) +
    ggplot2::scale_y_continuous(breaks = rows$height, labels = rows$name, minor_breaks = NULL) +
    ggplot2::labs(x = dots$xlab, y = NULL)
}

# Every selected term, and the likeliest other candidates up to `max_terms` in all.
stability_data <- function(stability, max_terms) {
  table <- utils::head(summary(stability), sum(upgrade(stability)$candidate))
  size <- max(check_count(max_terms, "max_terms"), sum(table$selected))
  table$term <- strip_backticks(table$term)
  utils::head(table, size)
}

draw_stability <- function(..., table, threshold, col = NULL, pch = 19, cex = 1, lwd = 1) {
  height <- rev(seq_len(nrow(table)))
  old <- open_rows(table$term, list(xlim = 0:1, xlab = "Selection probability"), ...)
  on.exit(graphics::par(old))
  col <- col %||% ifelse(table$selected, selected_colour, muted_colour)
  graphics::segments(0, height, table$probability, height, col = col, lwd = lwd)
  graphics::points(table$probability, height, pch = pch, col = col, cex = cex)
  graphics::abline(v = threshold, lty = 2)
}

#' @rdname plot.classo_solution
#' @export
plot.classo_stability <- function(x, max_terms = 25, ...) {
  draw_stability(..., table = stability_data(x, max_terms), threshold = x$threshold)
  invisible(x)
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
