# Logarithms and exponentials that neither overflow nor lose their digits.

x_log_x <- function(value) {
  ifelse(value > 0, value * log(value), 0)
}

log1p_exp <- function(eta) {
  pmax(eta, 0) + log1p(exp(-abs(eta)))
}

log_cumsum_exp <- function(values) {
  top <- max(values)
  if (top == -Inf) {
    return(values)
  }
  result <- top + log(cumsum(exp(values - top)))
  # Early sums far below the last one lose their digits, so they get a shift of their own.
  small <- seq_len(sum(result < top - 600))
  if (length(small) > 0) {
    result[small] <- log_cumsum_exp(values[small])
  }
  result
}

# For each observation, the log of the sum of exp(values) over those whose `key` is no greater.
log_sum_up_to <- function(values, key) {
  ranked <- order(key)
  log_cumsum_exp(values[ranked])[findInterval(key, key[ranked])]
}
