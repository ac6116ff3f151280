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
