# The coefficients against rho: what is shown, and both ways to draw it.

# One line for each coefficient that is non-zero somewhere in view. `order` lists the lines to draw,
# of which the last are the labelled ones in `ends`.
trace_data <- function(solution, xvar, label, rho, xlim) {
  problem <- solution$problem
  count <- count_labels(label, length(plain_colours))
  at <- read_or_solve(solution, solution_kind(solution)$drawn(solution, xvar, xlim))
  beta <- dense_beta(at)
  position <- switch(xvar, rho = at$rho, log = log(at$rho), norm = trace_norms(problem, beta))
  marks <- trace_marks(solution, xvar, rho)
  steps <- steps_in_view(position, xlim)
  values <- at_steps(beta$values, steps)
  moving <- which(rowSums(values != 0) > 0)
  values <- values[moving, , drop = FALSE]
  end <- values[, ncol(values)]
  center <- rep(coefficient_center(problem, beta$terms), count_classes(problem))[moving]
  marked <- if (!is.null(rho)) at_steps(beta$values, step_of(at$rho, min(rho)))[moving] - center
  largest <- if (any(marked != 0)) {
    utils::head(order(-abs(marked)), min(count, sum(marked != 0)))
  } else {
    utils::head(order(-apply(abs(values - center), 1, max), -abs(end - center)), count)
  }
  colours <- rep(if (count > 0) "grey75" else "grey40", length(moving))
  colours[largest] <- rep_len(plain_colours, length(largest))
  names <- plotted_names(problem, beta$terms)[moving, ]
  list(
    draw = draw_traces,
    ggplot = ggplot_traces,
    position = drop(at_steps(t(position), steps)),
    values = values,
    names = names$name,
    colours = colours,
    order = c(setdiff(distinct_lines(values), largest), largest),
    ends = data.frame(names[largest, ], value = end[largest], colour = colours[largest]),
    marks = marks,
    xlab = c(rho = "rho", log = "log(rho)", norm = norm_label(problem))[[xvar]]
  )
}

# The distance from the penalty's centre, which includes the coefficients that are always zero.
trace_norms <- function(problem, beta) {
  center <- coefficient_center(problem, seq_len(problem$p))
  unlisted <- count_classes(problem) * sum(abs(replace(center, beta$terms, 0)))
  colSums(abs(beta$values - center[beta$terms])) + unlisted
}

norm_label <- function(problem) {
  is_centred <- any(coefficient_center(problem, seq_len(problem$p)) != 0)
  if (is_centred) "l1 distance from penalty_center" else "l1 norm of the coefficients"
}

# A step is a column of the traces, and a fractional one lies on the straight line between two.
at_steps <- function(values, steps) {
  at <- list(above = floor(steps), below = ceiling(steps), fraction = steps %% 1)
  interpolate(function(columns) values[, columns, drop = FALSE], at)
}

step_of <- function(grid, rho) {
  if (length(grid) == 1) 1 else stats::approx(grid, seq_along(grid), rho, rule = 2)$y
}

# The steps within `xlim`, and those at which the lines cross its ends.
steps_in_view <- function(position, xlim) {
  if (is.null(xlim)) {
    return(seq_along(position))
  }
  crossings <- lapply(xlim, function(limit) {
    fraction <- (limit - position[-length(position)]) / diff(position)
    (seq_along(fraction) + fraction)[which(fraction > 0 & fraction < 1)]
  })
  steps <- sort(c(which(position >= min(xlim) & position <= max(xlim)), unlist(crossings)))
  if (length(steps) == 0) {
    abort_input(c(
      "Nothing was fitted within {.arg xlim}.",
      i = "The axis runs from {format_number(min(position))} to {format_number(max(position))}."
    ))
  }
  steps
}

# Fused neighbours share a line, and a long signal has thousands of them.
distinct_lines <- function(values) {
  size <- nrow(values)
  differs <- rowSums(values[-1, , drop = FALSE] != values[-size, , drop = FALSE]) > 0
  which(c(size > 0, differs))
}

trace_marks <- function(solution, xvar, rho) {
  if (is.null(rho)) {
    return(numeric())
  }
  switch(
    xvar,
    rho = check_rho(rho),
    log = log(check_rho(rho)),
    norm = trace_norms(solution$problem, dense_beta(read_or_solve(solution, rho)))
  )
}

draw_traces <- function(
  ...,
  picture,
  col = picture$colours,
  lty = 1,
  lwd = 1.5,
  pch = 19,
  type = if (length(picture$position) > 1) "l" else "p"
) {
  refuse_arguments(c(log = "log" %in% ...names()), "in this plot", 'Use {.code xvar = "log"}.')
  position <- picture$position
  view <- range(position, picture$xlim)
  end <- position[length(position)]
  # Labels stand beyond the end with the smallest rho, in room that is made for them.
  outward <- if (end >= position[1]) 1 else -1
  letter <- graphics::strwidth("n", "inches", cex = label_size)
  fitting <- max(round(label_share * graphics::par("pin")[1] / letter), shortest_label)
  picture$ends$name <- end_names(picture$ends, fitting)
  inches <- max(0, graphics::strwidth(picture$ends$name, "inches", cex = label_size) + 0.15)
  # The right margin takes what it can.
  spare <- if ((outward > 0) != isTRUE(diff(picture$xlim) < 0)) graphics::par("mai")[4] else 0
  share <- min(max(inches - spare, 0) / graphics::par("pin")[1], 2 * label_share)
  span <- if (diff(view) > 0) diff(view) else max(abs(end), 1)
  reversed <- isTRUE(diff(picture$xlim) < 0)
  room <- end + outward * span * share / (1 - share)
  xlim <- sort(range(view, room, if (diff(view) == 0) end + c(-0.5, 0.5) * span), reversed)
  frame <- list(xlim = xlim, ylim = range(0, picture$values), xaxp = ticks_within(view))
  open_plot(c(frame, xlab = picture$xlab, ylab = "Coefficient"), ...)
  graphics::segments(view[1], 0, view[2], 0, col = "grey85")
  graphics::abline(v = picture$marks, lty = 2, col = muted_colour)
  col <- rep_len(col, length(picture$names))[picture$order]
  if (length(picture$order) > 0) {
    lines <- t(picture$values[picture$order, , drop = FALSE])
    graphics::matlines(position, lines, type = type, pch = pch, col = col, lty = lty, lwd = lwd)
  }
  if (nrow(picture$ends) > 0) {
    draw_labels(picture$ends, end, outward * span * 0.025, utils::tail(col, nrow(picture$ends)))
  }
}

# As `xaxp`, so that no tick stands under the labels.
ticks_within <- function(view) {
  ticks <- pretty_within(view)
  c(range(ticks), max(length(ticks) - 1, 1))
}

label_size <- 0.75

# Names are shortened to this share of the frame's width, but not below so many characters.
label_share <- 0.2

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
