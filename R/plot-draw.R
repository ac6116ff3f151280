# What the pictures share: colours, frames, axes and names.
#
# A picture is a list of what it shows, with the functions that `draw(..., picture)` it in base
# graphics and `ggplot(picture)` it. It comes after the dots, where no graphical parameter can match
# it.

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

pretty_within <- function(view) {
  ticks <- pretty(view)
  ticks <- ticks[ticks >= view[1] & ticks <= view[2]]
  if (length(ticks) > 1) ticks else unique(signif(view, 3))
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

selected_colour <- "#B2182B"

muted_colour <- "grey60"

# Okabe and Ito's colours, which stay distinct with any colour blindness, without the yellow.
plain_colours <- c("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")

# Viridis, where the plain colours run out.
series_colours <- function(count) {
  if (count > length(plain_colours)) grDevices::hcl.colors(count) else plain_colours[seq_len(count)]
}

count_labels <- function(label, usual) {
  if (rlang::is_bool(label)) usual * label else check_count(label, "label", min = 0)
}

read_xlim <- function(xlim, like = 0) {
  if (!is.numeric(like) && variable_kind(xlim) == variable_kind(like)) {
    xlim <- as_positions(xlim, like)
  }
  check_limits(xlim, "xlim")
}

# aes() from column names given as strings.
aes_columns <- function(...) {
  ggplot2::aes(!!!rlang::syms(c(...)))
}

# The device's size is not known yet, so this allows for so many characters across, and lines down.
ggplot_room <- c(across = 85, down = 22)

# Decreasing limits reverse the axis until ggplot2 4.0, which has an argument for that instead.
ggplot_view <- function(xlim, ylim) {
  is_reversed <- isTRUE(xlim[1] > xlim[2])
  if (is_reversed && "reverse" %in% names(formals(ggplot2::coord_cartesian))) {
    rlang::exec(ggplot2::coord_cartesian, rev(xlim), ylim, reverse = "x")
  } else {
    ggplot2::coord_cartesian(xlim, ylim)
  }
}

# Beside the rows of a chart, in characters.
longest_row_name <- 40

# A line's label gives so many characters to its class, and leaves at least so many for its term.
longest_class <- 10
shortest_term <- 12

# A row for each coefficient: its whole `name`, and the `term` and any `class` that make it.
plotted_names <- function(problem, terms) {
  term <- strip_backticks(term_names(problem, terms))
  class <- rep(seq_len(count_classes(problem)), each = length(term))
  term <- rep(term, count_classes(problem))
  classes <- as_valid_text(as.character(coefficient_classes(problem) %||% NA))
  name <- as_valid_text(with_class(term, problem, class))
  data.frame(name = name, term = term, class = classes[class])
}

# A term and its class are shortened apart, since a cut through the middle would spoil both.
end_names <- function(ends, width) {
  if (anyNA(ends$class)) {
    return(shorten_names(ends$name, width))
  }
  terms <- shorten_names(ends$term, max(width - longest_class, shortest_term))
  sprintf("%s [%s]", terms, shorten_names(ends$class, longest_class))
}

# Names of at most `width` characters, or as many more as it takes to tell them apart. Those that
# differ only in the middle lose the words that they start with instead.
shorten_names <- function(names, width) {
  names <- as_valid_text(names)
  short <- cut_middle(names, width)
  distinct <- short[!duplicated(names)]
  for (label in unique(distinct[duplicated(distinct)])) {
    alike <- short == label
    rest <- drop_shared_words(names[alike])
    if (!identical(rest, names[alike])) {
      is_long <- nchar(rest) > width - 3
      rest[is_long] <- paste0(substr(rest[is_long], 1, width - 6), "...")
      short[alike] <- paste0("...", rest)
    }
  }
  if (length(unique(short)) < length(distinct)) shorten_names(names, width + 2) else short
}

drop_shared_words <- function(names) {
  is_shared <- function(size) all(startsWith(names, substr(names[1], 1, size)))
  breaks <- gregexpr("[^[:alnum:]]", names[1])[[1]]
  substring(names, max(0, Filter(is_shared, breaks)) + 1)
}

# Names shortened to about so many `inches` on the current device.
fit_names <- function(names, inches, cex) {
  names <- as_valid_text(names)
  widths <- graphics::strwidth(names, "inches", cex = cex)
  fitting <- (nchar(names) * inches / widths)[widths > inches]
  shorten_names(names, max(floor(min(fitting, Inf)), shortest_term))
}

shortest_label <- 18
