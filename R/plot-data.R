# What each plot shows, as plain data. plot() and autoplot() only draw it.

selected_colour <- "#B2182B"
muted_colour <- "grey60"

shows_signal <- function(solution, what, rho) {
  problem <- solution$problem
  identity <- problem$kind != "moments" && is.null(user_problem(problem)$x)
  drawable <- identity && count_classes(problem) == 1 && problem$family != "cox"
  if (is.null(what)) {
    return(drawable && (!is.null(rho) || length(solution$rho) == 1))
  }
  signal <- check_choice(what, "what", c("coefficients", "signal")) == "signal"
  if (signal && !drawable) {
    abort_input("A signal can be drawn only for one mean per observation, with {.code x = NULL}.")
  }
  signal
}

# `given` says which of the arguments for coefficient plots the user gave.
signal_data <- function(solution, rho, given) {
  refuse_arguments(given, "when drawing the signal", 'Use {.code what = "coefficients"}.')
  rho <- rho %||% min(solution$rho)
  at <- locate_rho(solution, rho)
  y <- user_problem(solution$problem)$y
  list(
    points = data.frame(index = seq_along(y), value = y),
    lines = data.frame(
      index = seq_along(y),
      value = as.vector(link_to_mean(solution$problem, training_link(solution, at))),
      rho = rep(factor(format_number(at$rho), unique(format_number(at$rho))), each = length(y))
    )
  )
}

# One line for each coefficient that is ever non-zero. `ends` holds the labelled ones.
trace_data <- function(solution, xvar, label) {
  problem <- solution$problem
  at <- locate_rho(solution, trace_positions(solution, xvar))
  beta <- user_beta(solution, at)
  values <- beta$values
  class <- rep(seq_len(count_classes(problem)), each = length(beta$terms))
  names <- term_names(user_problem(problem), beta$terms)
  names <- with_class(rep(strip_backticks(names), count_classes(problem)), problem, class)
  position <- switch(xvar, rho = at$rho, log = log(at$rho), norm = colSums(abs(values)))
  moving <- which(rowSums(values != 0) > 0)
  values <- values[moving, , drop = FALSE]
  end <- values[, ncol(values)]
  count <- if (rlang::is_bool(label)) 12 * label else check_count(label, "label", min = 0)
  largest <- utils::head(order(-abs(end), -rowSums(abs(values))), count)
  colours <- rep(if (count > 0) "grey75" else "grey40", length(moving))
  colours[largest] <- grDevices::hcl.colors(max(length(largest), 1), "Dark 3")[seq_along(largest)]
  ylim <- range(0, values)
  list(
    position = position,
    values = values,
    names = names[moving],
    colours = colours,
    ylim = ylim,
    order = c(setdiff(seq_along(moving), largest), largest),
    ends = data.frame(
      name = names[moving][largest],
      value = end[largest],
      colour = colours[largest],
      height = spread_labels(end[largest], ylim)
    ),
    xlab = c(rho = "rho", log = "log(rho)", norm = "l1 norm of the coefficients")[[xvar]]
  )
}

# A path is straight between kinks against rho, but curved against its logarithm.
trace_positions <- function(solution, xvar) {
  rho <- solution$rho
  if (xvar != "log") {
    return(rho)
  }
  positive <- rho[rho > 0]
  if (length(positive) == 0) {
    abort_input("The only value of {.arg rho} is 0, which has no logarithm.")
  }
  if (!is_path(solution)) {
    return(positive)
  }
  end <- min(positive) / if (min(rho) == 0) 10 else 1
  check_grid(c(positive, pmax(log_grid(positive[1], end, 200), end)))
}

# Heights as near to `values` as they can be while a line of text apart.
spread_labels <- function(values, limits) {
  if (length(values) < 2) {
    return(values)
  }
  gap <- diff(limits) / max(24, length(values))
  ranked <- order(values)
  steps <- gap * (seq_along(values) - 1)
  base <- stats::isoreg(values[ranked] - steps)$yf
  values[ranked] <- pmin(pmax(base, limits[1]), limits[2] - max(steps)) + steps
  values
}

# A criterion against rho, with `marks` at the chosen values. Zero has no place on a log axis, so it
# is drawn a step beyond the smallest positive value.
curve_data <- function(rho, value, spread, marks, ylab) {
  positive <- rho[rho > 0]
  zero <- if (length(positive) > 0) {
    log(min(positive)) - max(diff(range(log(positive))) / 20, 0.1)
  } else {
    0
  }
  place <- function(rho) ifelse(rho > 0, log(rho), zero)
  points <- data.frame(position = place(rho), value, low = value - spread, high = value + spread)
  list(
    points = points[is.finite(points$low) & is.finite(points$high), ],
    bars = any(spread != 0),
    marks = data.frame(
      position = place(unique(marks)),
      name = vapply(
        unique(marks),
        function(mark) paste(names(marks)[marks == mark], collapse = " = "),
        ""
      )
    ),
    xlab = if (any(rho == 0)) "log(rho), with rho = 0 at the far left" else "log(rho)",
    ylab = ylab
  )
}

choice_curve <- function(choice) {
  if (inherits(choice, "classo_cv")) {
    marks <- c(min = choice$rho_min, "1se" = choice$rho_1se)
    return(curve_data(choice$rho, choice$cvm, choice$cvsd, marks, cv_label(choice)))
  }
  curve <- choice$curve[choice$curve$eligible, ]
  curve_data(curve$rho, curve$value, 0, c(chosen = choice$rho), criterion_label(choice))
}

# Every selected term, and the likeliest of the rest up to `max_terms` in all.
stability_data <- function(stability, max_terms) {
  table <- stability_table(stability)
  size <- max(check_count(max_terms, "max_terms"), sum(table$selected))
  utils::head(table[order(-table$probability), ], size)
}
