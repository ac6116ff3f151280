# Base graphics. Each picture comes after the dots, where no graphical parameter can match it.

# An empty frame, in which the user's settings override `.defaults`.
open_plot <- function(.defaults, ...) {
  check_frame_settings(...)
  settings <- c(.defaults, bty = "l")
  settings <- settings[!names(settings) %in% ...names()]
  rlang::inject(graphics::plot.default(.defaults$xlim, .defaults$ylim, "n", !!!settings, ...))
}

# An empty frame would ignore settings for points and lines, so each picture takes those it has.
check_frame_settings <- function(...) {
  given <- ...names() %||% character(...length())
  marks <- c("type", "col", "bg", "pch", "cex", "lty", "lwd")
  refuse_arguments(stats::setNames(given %in% marks, given), "in this plot")
  known <- c(names(formals(graphics::plot.default)), names(graphics::par()))
  check_dots(..., .known = known, .allowed = setdiff(known, c("x", "y", "...")))
}

draw_traces <- function(
  ...,
  traces,
  col = traces$colours,
  lty = 1,
  lwd = 1.5,
  pch = 19,
  type = if (length(traces$position) > 1) "l" else "p"
) {
  refuse_arguments(c(log = "log" %in% ...names()), "in this plot", 'Use {.code xvar = "log"}.')
  position <- traces$position
  view <- range(position, traces$xlim)
  end <- position[length(position)]
  # Labels stand beyond the end with the smallest rho, in room that is made for them.
  outward <- if (end >= position[1]) 1 else -1
  inches <- max(0, graphics::strwidth(traces$ends$name, "inches", cex = label_size) + 0.2)
  share <- min(inches / graphics::par("pin")[1], 0.4)
  span <- if (diff(view) > 0) diff(view) else max(abs(end), 1)
  reversed <- isTRUE(diff(traces$xlim) < 0)
  room <- end + outward * span * share / (1 - share)
  xlim <- sort(range(view, room, if (diff(view) == 0) end + c(-0.5, 0.5) * span), reversed)
  frame <- list(xlim = xlim, ylim = range(0, traces$values), xaxp = ticks_within(view))
  open_plot(c(frame, xlab = traces$xlab, ylab = "Coefficient"), ...)
  graphics::segments(view[1], 0, view[2], 0, col = "grey85")
  graphics::abline(v = traces$marks, lty = 2, col = muted_colour)
  col <- rep_len(col, length(traces$names))[traces$order]
  if (length(traces$order) > 0) {
    lines <- t(traces$values[traces$order, , drop = FALSE])
    graphics::matlines(position, lines, type = type, pch = pch, col = col, lty = lty, lwd = lwd)
  }
  if (nrow(traces$ends) > 0) {
    draw_labels(traces$ends, end, outward * span * 0.025, utils::tail(col, nrow(traces$ends)))
  }
}

# As `xaxp`, so that no tick stands under the labels.
ticks_within <- function(view) {
  ticks <- pretty(view)
  ticks <- ticks[ticks >= view[1] & ticks <= view[2]]
  if (length(ticks) > 1) c(range(ticks), length(ticks) - 1) else c(signif(view, 3), 1)
}

label_size <- 0.75

# Names stand `gap` beyond `end`, a line apart, and shrink if the plot is too low for that.
draw_labels <- function(ends, end, gap, col) {
  frame <- graphics::par("usr")
  line <- 1.6 * abs(graphics::strheight("M", cex = label_size))
  shrink <- min(1, abs(diff(frame[3:4])) / (line * nrow(ends)))
  line <- shrink * line
  height <- spread_labels(ends$value, sort(frame[3:4]) + c(line, -line) / 2, line)
  graphics::segments(end, ends$value, end + gap, height, col = "grey70", lwd = 0.5)
  graphics::text(
    end + gap,
    height,
    ends$name,
    pos = 3 + sign(gap * diff(frame[1:2])),
    offset = 0.15,
    cex = shrink * label_size,
    xpd = TRUE,
    col = col
  )
}

# Heights within `limits`, as near to `values` as they can be while `gap` apart.
spread_labels <- function(values, limits, gap) {
  ranked <- order(values)
  steps <- gap * (seq_along(values) - 1)
  base <- stats::isoreg(values[ranked] - steps)$yf
  values[ranked] <- pmin(pmax(base, limits[1]), limits[2] - max(steps)) + steps
  values
}

draw_curve <- function(..., curve, col = selected_colour, pch = 20, cex = 1, lty = 1, lwd = 1) {
  frame <- list(xlim = curve$xlim %||% range(curve$points$position, curve$marks$position))
  open_plot(c(frame, curve[c("ylim", "xlab", "ylab")]), ...)
  edge <- range(graphics::grconvertY(c(0.01, 0.99), "npc"))[2]
  beyond <- curve$points$value > edge
  points <- curve$points[!beyond, ]
  at <- points$position
  if (curve$bars) {
    graphics::segments(at, points$low, at, points$high, col = "grey75", lty = lty, lwd = lwd)
  } else {
    graphics::lines(at, points$value, col = "grey75", lty = lty, lwd = lwd)
  }
  graphics::points(at, points$value, pch = pch, col = col, cex = cex)
  at <- curve$points$position[beyond]
  graphics::points(at, rep(edge, length(at)), pch = 2, col = col, cex = cex / 2)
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

draw_stability <- function(..., table, threshold, col = NULL, pch = 19, cex = 1, lwd = 1) {
  height <- rev(seq_len(nrow(table)))
  margins <- graphics::par("mai")
  widest <- max(graphics::strwidth(table$term, "inches", cex = 0.8))
  margins[2] <- min(widest + 0.3, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  frame <- list(xlim = 0:1, ylim = c(0.5, nrow(table) + 0.5), yaxt = "n")
  open_plot(c(frame, xlab = "Selection probability", ylab = ""), ...)
  col <- col %||% ifelse(table$selected, selected_colour, muted_colour)
  size <- 0.8 * graphics::par("cex")
  graphics::mtext(table$term, 2, line = 0.5, at = height, las = 1, cex = size)
  graphics::segments(0, height, table$probability, height, col = col, lwd = lwd)
  graphics::points(table$probability, height, pch = pch, col = col, cex = cex)
  graphics::abline(v = threshold, lty = 2)
}
