# The criterion of a chosen model against rho: what is shown, and both ways to draw it.

choice_curve <- function(choice) {
  counts_df <- !is.null(choice$fit$problem$D)
  if (inherits(choice, "classo_cv")) {
    table <- data.frame(rho = choice$rho, value = choice$cvm, df = choice$df)
    table$spread <- replace(choice$cvsd, is.na(choice$cvsd), 0)
    # Held-out loss can explode as the fit nears interpolation, which would flatten the rest.
    worst <- max((table$value + table$spread)[choice$rho >= choice$rho_min])
    cap <- if (cv_measure(choice)$maximise || !isTRUE(worst > 0)) Inf else 1.5 * worst
    curve <- curve_data(table, c(min = choice$rho_min, "1se" = choice$rho_1se), cap)
  } else {
    table <- cbind(choice$curve[choice$curve$eligible, ], spread = 0)
    curve <- curve_data(table, c(chosen = choice$rho))
  }
  curve$ylab <- choice_label(choice)
  curve$sizes <- size_ticks(curve$points, function(rows) {
    count <- function() support_sizes(read_or_solve(choice$fit, rows$rho))
    if (counts_df) round(rows$df, 1) else rows[["nonzero"]] %||% count()
  })
  is_centred <- !is.null(choice$fit$problem$penalty_center)
  counted <- if (is_centred) "Coefficients off centre" else "Non-zero coefficients"
  curve$size_label <- if (counts_df) "Degrees of freedom" else counted
  curve
}

choice_label <- function(choice) {
  if (inherits(choice, "classo_cv")) {
    return(cv_measure(choice)$label)
  }
  criterion_formula(choice) %||% criterion_label(choice)
}

# Equal values share one mark.
curve_marks <- function(marks, place) {
  name_of <- function(mark) paste(names(marks)[marks == mark], collapse = " = ")
  data.frame(position = place(unique(marks)), name = vapply(unique(marks), name_of, ""))
}

# `marks` are the chosen values, and the vertical axis stops at `cap`. Zero has no logarithm, so it
# stands to the left of a break at `gap`.
curve_data <- function(points, marks, cap = Inf) {
  logs <- log(points$rho[points$rho > 0])
  step <- if (length(logs) > 0) max(diff(range(logs)) / 10, 0.1) else 0
  zero <- if (length(logs) > 0) min(logs) - step else 0
  place <- function(rho) ifelse(rho > 0, log(rho), zero)
  has_zero <- any(points$rho == 0)
  points$position <- place(points$rho)
  points$is_joined <- points$rho > 0
  points[c("low", "high")] <- list(points$value - points$spread, points$value + points$spread)
  points <- points[is.finite(points$low) & is.finite(points$high), ]
  shown <- points[points$value <= cap, ]
  ticks <- if (length(logs) > 0) pretty_within(range(logs))
  list(
    draw = draw_curve,
    ggplot = ggplot_curve,
    points = points,
    ylim = range(shown$low, pmin(shown$high, cap), if (nrow(shown) == 0) 0),
    bars = any(points$spread != 0),
    marks = curve_marks(marks, place),
    ticks = if (has_zero) data.frame(at = c(zero, ticks), label = c("rho = 0", paste(ticks))),
    gap = if (has_zero && step > 0) zero + step / 2,
    xlab = "log(rho)"
  )
}

# So many points, about evenly spaced, have their size along the top.
most_sizes <- 9

size_ticks <- function(points, size_of) {
  if (nrow(points) == 0) {
    return(data.frame(at = numeric(), label = character()))
  }
  even <- seq(min(points$position), max(points$position), length.out = most_sizes)
  rows <- points[unique(vapply(even, function(at) which.min(abs(points$position - at)), 0L)), ]
  data.frame(at = rows$position, label = as.character(size_of(rows)))
}

draw_curve <- function(..., picture, col = selected_colour, pch = 20, cex = 1, lty = 1, lwd = 1) {
  frame <- list(xlim = picture$xlim %||% range(picture$points$position, picture$marks$position))
  has_own_ticks <- !is.null(picture$ticks) && !"xaxt" %in% ...names()
  open_plot(c(frame, picture[c("ylim", "xlab", "ylab")], if (has_own_ticks) list(xaxt = "n")), ...)
  if (!isFALSE(named_dot("axes", ...))) {
    draw_curve_axes(picture, has_own_ticks, has_title = "main" %in% ...names())
  }
  edge <- range(graphics::grconvertY(c(0.01, 0.99), "npc"))[2]
  beyond <- picture$points$value > edge
  points <- picture$points[!beyond, ]
  at <- points$position
  if (picture$bars) {
    graphics::segments(at, points$low, at, points$high, col = "grey75", lty = lty, lwd = lwd)
  } else {
    joined <- points[points$is_joined, ]
    graphics::lines(joined$position, joined$value, col = "grey75", lty = lty, lwd = lwd)
  }
  graphics::points(at, points$value, pch = pch, col = col, cex = cex)
  at <- picture$points$position[beyond]
  graphics::points(at, rep(edge, length(at)), pch = 2, col = col, cex = cex / 2)
  graphics::abline(v = picture$marks$position, lty = 2)
  # The larger rho is labelled to its right, and the smaller to its left.
  sides <- if (nrow(picture$marks) > 1) c(2, 4) else if (is_left_half(picture)) 4 else 2
  if (isTRUE(diff(picture$xlim) < 0)) {
    sides <- 6 - sides
  }
  top <- graphics::grconvertY(0.95, "npc")
  graphics::text(picture$marks$position, top, picture$marks$name, pos = sides, cex = 0.8, xpd = NA)
}

is_left_half <- function(curve) {
  curve$marks$position < mean(range(curve$points$position, curve$marks$position))
}

draw_curve_axes <- function(curve, has_own_ticks, has_title) {
  if (has_own_ticks) {
    graphics::axis(1, curve$ticks$at, curve$ticks$label, lwd = 0, lwd.ticks = 1)
    graphics::text(curve$gap %||% NA, graphics::par("usr")[3], "//", xpd = NA)
  }
  graphics::axis(3, curve$sizes$at, curve$sizes$label, FALSE, line = -0.9, cex.axis = 0.8)
  if (!has_title && graphics::par("mar")[3] > 2) {
    graphics::mtext(curve$size_label, 3, line = 1.1, cex = 0.8 * graphics::par("cex"))
  }
}

ggplot_curve <- function(curve) {
  beyond <- curve$points$value > curve$ylim[2]
  guide <- if (curve$bars) {
    shown <- curve$points[!beyond, ]
    ggplot2::geom_linerange(aes_columns(ymin = "low", ymax = "high"), shown, colour = "grey70")
  } else if (sum(curve$points$is_joined) > 1) {
    ggplot2::geom_line(data = curve$points[curve$points$is_joined, ], colour = "grey70")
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
    (if (!is.null(curve$gap)) ggplot2::annotate("text", curve$gap, -Inf, label = "//", vjust = 0)) +
    ggplot2::scale_x_continuous(
      breaks = curve$ticks$at %||% ggplot2::waiver(),
      labels = curve$ticks$label %||% ggplot2::waiver(),
      minor_breaks = NULL,
      sec.axis = ggplot2::dup_axis(
        name = curve$size_label,
        breaks = curve$sizes$at,
        labels = curve$sizes$label
      )
    ) +
    ggplot2::labs(x = curve$xlab, y = curve$ylab, linetype = NULL)
}
