# Each reader turns the user's response into the core's `y`, with whatever else the family needs:
# `trials` (multiplied into the weights), `classes` (in the response's own type), `event` or
# `start_time`.

read_continuous <- function(y, arg) {
  refuse_survival(y, arg)
  if (is.factor(y) || is.character(y)) {
    hint <- text_hint(y, arg) %||%
      'For classes use {.code family = "binomial"} or {.val multinomial}.'
    abort_input(c("{.arg {arg}} must be numeric, not {class(y)[1]}.", i = hint))
  }
  if (NROW(y) > 1 && NCOL(y) > 1) {
    hint <- "For a response in each column, use {.fn classo_each}."
    abort_expected(y, arg, "a numeric vector", hint)
  }
  list(y = unname(check_numbers(y, arg)))
}

refuse_survival <- function(y, arg, hint = 'For survival times use {.code family = "cox"}.') {
  if (inherits(y, c("Surv", "Surv2"))) {
    abort_expected(y, arg, "a response of this family", hint)
  }
}

read_counts <- function(y, arg) {
  y <- read_continuous(y, arg)$y
  refuse_entries(y, y < 0, arg, "hold counts, which are never negative")
  list(y = y)
}

read_binomial <- function(y, arg) {
  if (NCOL(y) == 2) {
    shares <- read_shares(y, arg)
    return(list(y = shares$y[, 1], trials = shares$trials, classes = c(0, 1)))
  }
  if (is.factor(y) || is.character(y)) {
    labels <- read_labels(y, arg)
    if (length(labels$classes) != 2) {
      abort_input(c(
        "{.arg {arg}} must have two classes, not {length(labels$classes)}.",
        i = finding_hint(find_label_faults(y, arg)) %||% if (length(labels$classes) > 2) {
          'Use {.code family = "multinomial"}, or {.fn droplevels} if some levels are unused.'
        }
      ))
    }
    warn_labels(y, arg)
    return(list(y = labels$index - 1, classes = labels$classes))
  }
  shares <- read_continuous(y, arg)$y
  refuse_entries(
    shares,
    shares < 0 | shares > 1,
    arg,
    "lie between 0 and 1",
    paste(
      "Give 0 and 1, a factor of two levels, or proportions with the trials as {.arg weights}.",
      "For one response, two columns of counts will also do."
    )
  )
  list(y = shares, classes = if (is.logical(y)) c(FALSE, TRUE) else c(0, 1))
}

read_two_classes <- function(y, arg) {
  if (NCOL(y) > 1) {
    abort_expected(y, arg, "one column of classes", "Give each class a row, weighted by its count.")
  }
  if (is.numeric(y)) {
    y <- read_continuous(y, arg)$y
    classes <- if (any(y < 0)) c(-1, 1) else c(0, 1)
    rule <- "hold two classes, as 0 and 1 or as -1 and 1"
    refuse_entries(y, !y %in% classes, arg, rule, "Give other classes as a factor.")
    return(list(y = as.double(y == 1), classes = classes))
  }
  read_binomial(y, arg)
}

read_multinomial <- function(y, arg) {
  response <- if (NCOL(y) > 1) {
    c(read_shares(y, arg), list(classes = fill_names(colnames(y), ncol(y), prefix = "")))
  } else {
    labels <- read_labels(y, arg)
    warn_labels(y, arg)
    list(y = 1 * outer(labels$index, seq_along(labels$classes), "=="), classes = labels$classes)
  }
  if (length(response$classes) < 2) {
    abort_input("{.arg {arg}} must have at least two classes, not one.")
  }
  empty <- as.character(response$classes[colSums(response$y) == 0])
  if (length(empty) > 0) {
    abort_input(c(
      "{.arg {arg}} has no observations of {cli::qty(empty)}class{?es} {.val {empty}}.",
      i = "Remove unused classes, for example with {.fn droplevels}."
    ))
  }
  response
}

read_labels <- function(y, arg) {
  if (!is.atomic(y) || is.null(y) || NCOL(y) > 1) {
    abort_expected(y, arg, "a vector of classes")
  }
  refuse_entries(y, is.na(y), arg, "have no missing values")
  if (is.double(y)) {
    refuse_entries(y, !is.finite(y) | y != round(y), arg, "hold classes", "Give a factor.")
  }
  classes <- if (is.factor(y)) {
    factor(levels(y), levels(y), ordered = is.ordered(y))
  } else {
    sort(unique(as.vector(y)))
  }
  list(index = match(y, classes), classes = classes)
}

# Counts by class. A row with no trials has no weight, so its shares are arbitrary.
read_shares <- function(y, arg) {
  counts <- unname(check_finite_matrix(as.matrix(as_numeric_matrix(y, arg)), arg))
  refuse_entries(counts, counts < 0, arg, "hold counts, which are never negative")
  trials <- rowSums(counts)
  counts[trials == 0, 1] <- 1
  list(y = counts / rowSums(counts), trials = trials)
}
