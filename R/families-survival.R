# The response of the Cox family: times that may start late, events, and strata.

read_survival <- function(y, arg) {
  check_censoring(y, arg)
  columns <- sort(colnames(y))
  is_counting <- identical(columns, c("start", "status", "stop"))
  is_known <- is_counting || identical(columns, c("status", "time"))
  if (inherits(y, c("Surv2", "Hist")) || !is_known) {
    abort_expected(
      y,
      arg,
      "right-censored survival times",
      "Use {.code survival::Surv(time, event)} or {.code Surv(start, stop, event)}, or a matrix
       with columns time and status, or start, stop and status."
    )
  }
  y <- check_finite_matrix(as.matrix(as_numeric_matrix(y, arg)), arg)
  event <- unname(y[, "status"])
  refuse_entries(event, !event %in% 0:1, "status", "be 0 or 1")
  if (!is_counting) {
    return(list(y = merge_close_times(unname(y[, "time"])), event = event))
  }
  times <- matrix(merge_close_times(c(y[, "start"], y[, "stop"], use.names = FALSE)), ncol = 2)
  start <- times[, 1]
  refuse_entries(start, start >= times[, 2], "start", "come before `stop` by more than rounding")
  list(y = times[, 2], event = event, start_time = start)
}

check_censoring <- function(y, arg) {
  type <- toString(attr(y, "type"))
  if (inherits(y, "Surv") && !type %in% c("right", "counting")) {
    found <- switch(
      type,
      left = "It has left-censored times",
      interval = "It has interval-censored times",
      mright = ,
      mcounting = "It has several kinds of event",
      "It has times of another type"
    )
    abort_input(c(
      "{.arg {arg}} must be right-censored survival times.",
      x = paste0(found, ", which conlasso does not fit."),
      i = if (type %in% c("mright", "mcounting")) {
        "A factor as status means several kinds. For one, give a status that is TRUE at that event."
      }
    ))
  }
}

# Each row's stratum as a number, and the `levels` that those stand for. NULL without strata.
read_strata <- function(strata, n) {
  if (is.null(strata)) {
    return(NULL)
  }
  strata <- if (is.factor(strata)) as_valid_factor(strata) else as_valid_text(strata)
  read_row_labels(strata, "strata", n)
  strata <- droplevels(as_levels(strata))
  list(index = as.double(strata), levels = levels(strata))
}

# Times that differ only by rounding are tied, by the rule of survival::aeqSurv(). Its absolute
# tolerance would merge distinct times that are all tiny, so for those only the relative one holds.
merge_close_times <- function(time) {
  distinct <- sort(unique(time))
  size <- mean(abs(distinct))
  if (length(distinct) < 2) {
    return(time)
  }
  tolerance <- sqrt(.Machine$double.eps) * if (size < 1e-4) size else max(size, 1)
  starts <- distinct[c(TRUE, diff(distinct) > tolerance)]
  if (length(starts) == length(distinct)) time else starts[findInterval(time, starts)]
}
