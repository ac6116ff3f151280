# The Cox partial likelihood with Breslow's treatment of ties.

cox_log_risk <- function(problem, eta, weights) {
  log_sum_up_to(log(weights) + eta, -problem$y)
}

cox_saturated <- function(problem, weights) {
  -sum(x_log_x(rowsum(weights * problem$event, match(problem$y, problem$y))))
}

cox_deviance <- function(problem, eta, weights) {
  events <- weights * problem$event
  log_lik <- apply(eta, 2, function(eta) {
    sum((events * (eta - cox_log_risk(problem, eta, weights)))[events > 0])
  })
  2 * (cox_saturated(problem, weights) - log_lik)
}

# Each observation's expected number of events, by Breslow's estimate of the baseline hazard.
cox_expected <- function(problem, eta) {
  weights <- row_weights(problem)
  events <- weights * problem$event
  eta[] <- apply(eta, 2, function(eta) {
    log_hazard <- ifelse(events > 0, log(events) - cox_log_risk(problem, eta, weights), -Inf)
    exp(eta + log_sum_up_to(log_hazard, problem$y))
  })
  eta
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
