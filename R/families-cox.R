# The Cox partial likelihood, with Breslow's or Efron's treatment of ties.
#
# Efron takes the `d` events at one time out of their risk set in `d` equal steps, each with their
# mean weight, as coxph() does. Breslow takes none out.

# The `rows` of the events that have weight. Each stands for one step: it has the number of its
# `time`, its `tie` among the times with events, a `weight`, and the share of the tie that is
# `gone`.
cox_events <- function(problem, weights, sets) {
  rows <- which(weights * problem$event > 0)
  rows <- rows[order(sets$last[rows])]
  sizes <- rle(sets$last[rows])$lengths
  tie <- rep(seq_along(sizes), sizes)
  totals <- as.vector(rowsum(weights[rows], tie))
  list(
    rows = rows,
    time = sets$last[rows],
    tie = tie,
    total = totals[tie],
    weight = (totals / sizes)[tie],
    gone = identical(problem$ties, "efron") * (sequence(sizes) - 1) / sizes[tie]
  )
}

# Those `events`, with the `sets`. For each event and each column of `eta`, `log_risk` is of its
# whole risk set, and `left` is the share of that at its step.
cox_steps <- function(problem, eta, weights) {
  sets <- risk_sets(problem, weights)
  events <- cox_events(problem, weights, sets)
  risks <- log(weights) + eta
  log_risk <- log_sum_linked(risks, sets$rows, sets$times)[events$time, , drop = FALSE]
  tied <- rowsum(exp(risks[events$rows, , drop = FALSE] - log_risk), events$tie)
  left <- 1 - events$gone * unname(tied)[events$tie, , drop = FALSE]
  c(events, list(sets = sets, log_risk = log_risk, left = left))
}

# The most that the likelihood can be, when each tie has all of its risk set's risk.
cox_saturated <- function(problem, weights) {
  events <- cox_events(problem, weights, risk_sets(problem, weights))
  -sum(events$weight * log(events$total * (1 - events$gone)))
}

cox_deviance <- function(problem, eta, weights) {
  steps <- cox_steps(problem, eta, weights)
  excess <- steps$log_risk + log(steps$left / (steps$total * (1 - steps$gone)))
  2 * colSums(steps$weight * excess - weights[steps$rows] * eta[steps$rows, , drop = FALSE])
}

# The logarithm of the baseline hazard's jump at each of the risk sets' times.
cox_log_hazard <- function(steps) {
  first <- !duplicated(steps$tie)
  hazard <- matrix(-Inf, length(steps$sets$time), ncol(steps$left))
  hazard[steps$time[first], ] <- log(rowsum(steps$weight / steps$left, steps$tie)) -
    steps$log_risk[first, , drop = FALSE]
  hazard
}

# Each observation's expected number of events. A tied event is spared the steps after its own.
cox_expected <- function(problem, eta) {
  steps <- cox_steps(problem, eta, row_weights(problem))
  expected <- exp(eta + log_sum_linked(cox_log_hazard(steps), steps$sets$times, steps$sets$rows))
  spared <- rowsum(steps$weight * steps$gone / steps$left, steps$tie)[steps$tie, , drop = FALSE]
  own <- exp(eta[steps$rows, , drop = FALSE] - steps$log_risk)
  expected[steps$rows, ] <- expected[steps$rows, , drop = FALSE] - own * spared
  expected
}

# Whether, among `rows`, some event has another row at risk beside it that outlasts it.
has_comparable_pair <- function(problem, rows) {
  present <- replace(numeric(problem$n), rows, 1)
  sets <- risk_sets(problem, present)
  events <- cox_events(problem, present, sets)
  any(sum_linked(present, sets$rows, sets$times)[events$time] > events$total)
}

describe_risks <- function(problem) {
  if (problem$family == "cox") {
    paste0(
      toString(c(
        count_of(effective_size(problem), "event"),
        if (length(problem$strata_levels) > 1) paste(length(problem$strata_levels), "strata"),
        if (!is.null(problem$start_time)) "start and stop times",
        if (identical(problem$ties, "efron")) "Efron's ties" else "Breslow's ties"
      )),
      "; risks are relative to a row of zeros"
    )
  }
}
