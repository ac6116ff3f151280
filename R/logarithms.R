# Logarithms and exponentials that neither overflow nor lose their digits.

x_log_x <- function(value) {
  ifelse(value > 0, value * log(value), 0)
}

log1p_exp <- function(eta) {
  pmax(eta, 0) + log1p(exp(-abs(eta)))
}

exp_excess <- function(value) {
  expm1(value) - value
}

# The logarithm of a `ratio`, whose `excess` over one is known more precisely than it is.
log_near_one <- function(ratio, excess) {
  near <- which(abs(excess) < 0.5)
  replace(log(ratio), near, log1p(excess[near]))
}

# Half the Poisson deviance, `y * log(y / mean) - y + mean`.
count_divergence <- function(y, log_mean, log_y = log(y)) {
  zeros <- rep_len(y == 0, length(log_mean))
  replace(y * exp_excess(log_mean - log_y), zeros, exp(log_mean[zeros]))
}

# Half the binomial deviance, from the logarithms of the probabilities of success and of failure.
binomial_divergence <- function(y, log_success, log_failure) {
  count_divergence(y, log_success) + count_divergence(1 - y, log_failure, log1p(-y))
}

# The Poisson log-likelihood of a count at its own mean. The terms of its formula all but cancel for
# a large count, and the gamma density has a series for their sum.
saturated_counts <- function(y) {
  ifelse(y < 100, x_log_x(y) - y - lgamma(y + 1), stats::dgamma(y, y + 1, log = TRUE))
}

log_grid <- function(from, to, size = 100) {
  c(from, exp(seq(log(from), log(to), length.out = size))[-c(1, size)], to)
}
