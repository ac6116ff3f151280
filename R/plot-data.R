# What each plot shows, as plain data. plot() and autoplot() only draw it.

selected_colour <- "#B2182B"
muted_colour <- "grey60"

# Okabe and Ito's colours, which stay distinct with any colour blindness, without the yellow.
plain_colours <- c("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")

# The terms, the signal or the traces, whichever the arguments ask for. `given` says which of those
# that only traces have the user gave.
solution_picture <- function(solution, xvar, label, what, rho, positions, xlim, terms, given) {
  if (!is.null(what) && check_choice(what, "what", solution_pictures) == "terms") {
    given <- c(given, positions = !is.null(positions), xlim = !is.null(xlim))
    refuse_arguments(given, "when drawing the terms")
    return(terms_picture(solution, rho, terms))
  }
  refuse_arguments(c(terms = !is.null(terms)), 'without `what = "terms"`')
  if (shows_signal(solution, what, rho)) {
    refuse_arguments(given, "when drawing the signal", 'Use {.code what = "coefficients"}.')
    return(signal_picture(solution, rho, positions, xlim))
  }
  refuse_arguments(
    c(positions = !is.null(positions)),
    "when drawing the coefficients",
    'Use {.code what = "signal"}.'
  )
  coefficient_picture(solution, if (given[["xvar"]]) xvar, label, rho, xlim)
}

# Without an `xvar`, the picture that suits the result.
coefficient_picture <- function(solution, xvar, label, rho, xlim) {
  is_zoomed <- !is.null(xlim)
  xlim <- if (is_zoomed) read_xlim(xlim)
  if (length(solution$rho) == 1 && is.null(xvar) && is.null(rho)) {
    return(c(dots_picture(solution, label), list(xlim = xlim)))
  }
  # A ridge's path and a separated one span many powers of ten.
  is_vast <- solution$problem$alpha == 0 || identical(solution$ending, "separation")
  xvar <- xvar %||% if (is_vast && is_curved(solution) && !is_zoomed) "log" else "rho"
  c(trace_data(solution, xvar, label, rho, xlim), list(what = "traces", xlim = xlim))
}

solution_pictures <- c("coefficients", "signal", "terms")

# The terms or the signal of a chosen model, or its curve.
choice_picture <- function(choice, what, rho, terms, positions, xlim) {
  what <- check_choice(what, "what", c("curve", "terms", "signal"))
  refuse_arguments(c(terms = !is.null(terms) && what != "terms"), 'without `what = "terms"`')
  is_misplaced <- c(positions = !is.null(positions) && what != "signal")
  refuse_arguments(is_misplaced, 'without `what = "signal"`')
  is_misplaced <- c(rho = !is.null(rho) && what == "curve")
  refuse_arguments(is_misplaced, 'without `what = "terms"` or `"signal"`')
  refuse_arguments(c(xlim = !is.null(xlim) && what == "terms"), "when drawing the terms")
  switch(
    what,
    terms = at_choice(terms_picture, choice, rho, terms = terms),
    signal = at_choice(signal_picture, choice, rho, positions = positions, xlim = xlim),
    curve = c(choice_curve(choice), what = "curve", list(xlim = if (length(xlim)) read_xlim(xlim)))
  )
}

# One line for each coefficient that is non-zero somewhere in view. `order` lists the lines to draw,
# of which the last are the labelled ones in `ends`.
trace_data <- function(solution, xvar, label, rho, xlim) {
  problem <- solution$problem
  count <- count_labels(label, length(plain_colours))
  at <- locate_rho(solution, trace_positions(solution, xvar, xlim))
  beta <- user_beta(solution, at)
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

count_labels <- function(label, usual) {
  if (rlang::is_bool(label)) usual * label else check_count(label, "label", min = 0)
}

# The distance from the penalty's centre, which includes the coefficients that are always zero.
trace_norms <- function(problem, beta) {
  center <- coefficient_center(problem, seq_len(user_problem(problem)$p))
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
    norm = trace_norms(solution$problem, user_beta(solution, locate_rho(solution, rho)))
  )
}

# Every selected term, and the likeliest other candidates up to `max_terms` in all.
stability_data <- function(stability, max_terms) {
  table <- utils::head(summary(stability), sum(stored_candidates(stability)))
  size <- max(check_count(max_terms, "max_terms"), sum(table$selected))
  table$term <- strip_backticks(table$term)
  utils::head(table, size)
}
