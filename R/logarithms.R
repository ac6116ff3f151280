# Logarithms and exponentials that neither overflow nor lose their digits.

x_log_x <- function(value) {
  ifelse(value > 0, value * log(value), 0)
}

log1p_exp <- function(eta) {
  pmax(eta, 0) + log1p(exp(-abs(eta)))
}
