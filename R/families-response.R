# Each reader turns the user's response into the core's `y`, with whatever else the family needs:
# `trials` (multiplied into the weights), `classes` (in the response's own type) or `event`.

read_continuous <- function(y, arg) {
  refuse_survival(y, arg)
  if (is.factor(y) || is.character(y)) {
    hint <- text_hint(y, arg) %||%
      'For classes use {.fn classo} with {.code family = "binomial"} or {.val multinomial}.'
    abort_input(c("{.arg {arg}} must be numeric, not {class(y)[1]}.", i = hint))
  }
  list(y = unname(check_numbers(y, arg)))
}

refuse_survival <- function(y, arg) {
  if (inherits(y, c("Surv", "Surv2"))) {
    hint <- 'For survival times use {.fn classo} with {.code family = "cox"}.'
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

read_survival <- function(y, arg) {
  check_one_stratum(y, arg)
  check_censoring(y, arg)
  is_right_censored <- inherits(y, "Surv") ||
    (!inherits(y, c("Surv2", "Hist")) && identical(sort(colnames(y)), c("status", "time")))
  if (!is_right_censored) {
    abort_expected(
      y,
      arg,
      "right-censored survival times",
      "Use {.code survival::Surv(time, event)}, or a matrix with columns time and status."
    )
  }
  y <- check_finite_matrix(as.matrix(as_numeric_matrix(y, arg)), arg)
  event <- unname(y[, "status"])
  refuse_entries(event, !event %in% 0:1, "status", "be 0 or 1")
  list(y = merge_close_times(unname(y[, "time"])), event = event)
}

check_censoring <- function(y, arg) {
  type <- toString(attr(y, "type"))
  if (inherits(y, "Surv") && type != "right") {
    found <- switch(
      type,
      left = "It has left-censored times",
      interval = "It has interval-censored times",
      counting = "It has start and stop times",
      mright = ,
      mcounting = "It has several kinds of event",
      "It has times of another type"
    )
    abort_input(c(
      "{.arg {arg}} must be right-censored survival times.",
      x = paste0(found, ", which conlasso does not fit."),
      i = if (type == "mright") {
        "A factor as status means several kinds. For one, give a status that is TRUE at that event."
      }
    ))
  }
}

check_one_stratum <- function(y, arg) {
  strata <- attr(y, "strata")
  if ((inherits(y, "stratifySurv") || !is.null(strata)) && length(unique(strata)) != 1) {
    abort_input(c(
      "{.arg {arg}} has strata, which conlasso does not fit.",
      i = "Fit each stratum by itself, or give the times without strata."
    ))
  }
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
