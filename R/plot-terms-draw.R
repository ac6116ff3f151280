# A plot of terms, in base graphics and in ggplot2.

# The width over the height that panels aim for.
panel_aspect <- 1.2

# Room that was made for the widest label must not, by rounding, seem too small for it.
label_slack <- 1.01

draw_terms <- function(..., picture, col = picture$colours, lty = 1, lwd = 2, pch = 19, cex = 0.9) {
  size <- length(picture$panels)
  # One panel goes into whatever layout the user has set.
  if (size > 1) {
    old <- graphics::par(c("mfrow", "cex", "mar"))
    on.exit(graphics::par(old))
    device <- graphics::par("din")
    columns <- ceiling(size / max(round(sqrt(panel_aspect * size * device[2] / device[1])), 1))
    graphics::par(mfrow = c(ceiling(size / columns), columns), mar = c(4.1, 4.1, 1.6, 0.6))
  }
  marks <- list(col = col, lty = lty, lwd = lwd, pch = pch, cex = cex)
  for (k in seq_len(size)) {
    series <- if (k == 1) picture$series
    draw_panel(..., .panel = picture$panels[[k]], .marks = marks, .series = series)
  }
}

draw_panel <- function(..., .panel, .marks, .series) {
  is_named <- .panel$style == "points"
  widths <- pmax(graphics::strwidth(.panel$labels, "inches", cex = 0.85), 0.01)
  # Names that do not fit side by side stand upright, in room that is made for them.
  is_upright <- is_named && 1.2 * max(widths, 0) * length(widths) > graphics::par("pin")[1]
  line <- graphics::par("csi")
  if (is_upright) {
    room <- min(max(widths) + 2.6 * line, graphics::par("fin")[2] / 2)
    old <- set_margin(1, max(room, graphics::par("mai")[1]))
    on.exit(graphics::par(old))
    .panel$labels <- fit_names(.panel$labels, label_slack * (room - 2.6 * line), 0.85)
  }
  xlab <- fit_names(.panel$xlab, graphics::par("pin")[1], 1)
  frame <- list(xlim = panel_range(.panel), ylim = range(0, .panel$values), xaxt = "n")
  open_plot(c(frame, xlab = if (is_upright) "" else xlab, ylab = .panel$ylab), ...)
  if (is_upright && !"xlab" %in% ...names()) {
    graphics::title(xlab = xlab, line = graphics::par("mar")[1] - 1.2)
  }
  las <- if (is_upright) 2 else graphics::par("las")
  graphics::axis(1, .panel$ticks, .panel$labels, las = las, cex.axis = if (is_named) 0.85 else 1)
  graphics::abline(h = 0, col = "grey85")
  if (!is_named) {
    graphics::rug(.panel$rug, col = muted_colour, quiet = TRUE)
  }
  type <- c(points = "p", line = "l", steps = "s")[[.panel$style]]
  rlang::inject(graphics::matlines(panel_places(.panel), .panel$values, type = type, !!!.marks))
  if (length(.series) > 1) {
    graphics::legend(
      "bottomleft", .series,
      col = .marks$col, pch = 15, bty = "n", horiz = TRUE, cex = 0.8, inset = c(0, 1), xpd = NA
    )
  }
}

# The characters across that a facet's vertical axis takes.
axis_room <- 6

# Facets share one kind of axis, and these panels have numbers, dates and names. So each panel gets
# a stretch of one axis to itself, with its own ticks.
ggplot_terms <- function(picture) {
  field <- function(name) vapply(picture$panels, `[[`, "", name)
  across <- ggplot_room[["across"]] %/% ggplot2::wrap_dims(length(picture$panels))[2] - axis_room
  titles <- make.unique(shorten_names(field("title"), max(across, shortest_label)))
  parts <- Map(panel_tables, picture$panels, seq_along(titles), list(picture$series))
  gather <- function(part) {
    table <- do.call(rbind, lapply(parts, `[[`, part))
    table$term <- factor(titles, titles)[table$panel]
    table
  }
  values <- gather("values")
  styled <- function(style) values[values$style == style, ]
  ticks <- gather("ticks")
  rug <- gather("rug")
  is_crowded <- function(panel) {
    panel$style == "points" && max(nchar(panel$labels) + 1) * length(panel$labels) > across
  }
  is_long <- any(vapply(picture$panels, is_crowded, NA))
  ylab <- if (length(unique(field("ylab"))) > 1) "Effect or coefficient" else field("ylab")[1]
  ggplot2::ggplot(values, aes_columns(x = "x", y = "effect", colour = "series")) +
    ggplot2::geom_blank(aes_columns(x = "x"), gather("ends"), inherit.aes = FALSE) +
    ggplot2::geom_hline(yintercept = 0, colour = muted_colour) +
    ggplot2::geom_line(data = styled("line"), linewidth = 0.8) +
    ggplot2::geom_step(data = styled("steps"), linewidth = 0.8) +
    ggplot2::geom_point(data = styled("points")) +
    ggplot2::geom_rug(aes_columns(x = "x"), rug, colour = muted_colour, inherit.aes = FALSE) +
    ggplot2::facet_wrap("term", scales = "free") +
    ggplot2::scale_x_continuous(
      breaks = ticks$x,
      minor_breaks = NULL,
      labels = ticks$label,
      guide = ggplot2::guide_axis(angle = if (is_long) 90, check.overlap = TRUE)
    ) +
    ggplot2::scale_colour_manual(
      values = picture$colours,
      guide = if (length(picture$series) > 1) "legend" else "none"
    ) +
    ggplot2::labs(x = NULL, y = ylab, colour = NULL)
}

panel_tables <- function(panel, k, series) {
  ends <- panel_range(panel)
  table <- function(x, ...) {
    place <- 2 * k + (as.vector(x) - ends[1]) / if (diff(ends) > 0) diff(ends) else 1
    data.frame(panel = rep(k, length(x)), x = place, ...)
  }
  series <- make.unique(series)
  list(
    values = table(
      panel_places(panel),
      effect = as.vector(panel$values),
      series = rep(factor(series, series), each = length(panel$x)),
      style = panel$style
    ),
    ticks = table(panel$ticks, label = panel$labels),
    rug = table(panel$rug),
    ends = table(ends)
  )
}
