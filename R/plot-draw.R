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
  for (axis in intersect(c("xlim", "ylim"), given)) {
    limits <- named_dot(axis, ...)
    if (!is.null(limits)) {
      check_limits(limits, axis)
    }
  }
}

check_limits <- function(limits, arg) {
  unname(check_length(check_numbers(limits, arg), arg, 2, "end of the axis"))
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
  letter <- graphics::strwidth("n", "inches", cex = label_size)
  fitting <- max(round(label_share * graphics::par("pin")[1] / letter), shortest_label)
  traces$ends$name <- end_names(traces$ends, fitting)
  inches <- max(0, graphics::strwidth(traces$ends$name, "inches", cex = label_size) + 0.15)
  # The right margin takes what it can.
  spare <- if ((outward > 0) != isTRUE(diff(traces$xlim) < 0)) graphics::par("mai")[4] else 0
  share <- min(max(inches - spare, 0) / graphics::par("pin")[1], 2 * label_share)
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
  ticks <- pretty_within(view)
  c(range(ticks), max(length(ticks) - 1, 1))
}

pretty_within <- function(view) {
  ticks <- pretty(view)
  ticks <- ticks[ticks >= view[1] & ticks <= view[2]]
  if (length(ticks) > 1) ticks else unique(signif(view, 3))
}

label_size <- 0.75

# Names are shortened to this share of the frame's width, but not below so many characters.
label_share <- 0.2
shortest_label <- 18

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
    xpd = NA,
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

# Sets one margin, and returns the setting to restore. That is in lines: once margins have been set
# in inches, they no longer shrink with the text of a later layout.
set_margin <- function(side, inches) {
  line <- graphics::par("cin")[2] * graphics::par("cex") * graphics::par("mex")
  graphics::par(mar = replace(graphics::par("mar"), side, inches / line))
}

# Names of rows have this size, or shrink until they are so many capitals' heights apart.
row_name_size <- 0.8
row_spacing <- 1.4

# An empty frame with a row for each of `.names`, from the top. Returns the margins to restore.
open_rows <- function(.names, .defaults, ...) {
  line <- row_spacing * graphics::strheight("M", "inches")
  size <- min(row_name_size, graphics::par("pin")[2] / (line * length(.names)))
  gap <- 0.3
  room <- graphics::par("fin")[1] / 2
  .names <- fit_names(.names, room - gap, size)
  old <- set_margin(2, min(max(0, graphics::strwidth(.names, "inches", cex = size)) + gap, room))
  is_open <- FALSE
  on.exit(if (!is_open) graphics::par(old))
  open_plot(c(.defaults, list(ylim = c(0.5, length(.names) + 0.5), yaxt = "n", ylab = "")), ...)
  size <- size * graphics::par("cex")
  graphics::mtext(.names, 2, line = 0.5, at = rev(seq_along(.names)), las = 1, cex = size)
  is_open <- TRUE
  old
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
