# Data for structured terms, and their matrices written out by hand.

# `dose` is unsorted, tied and unevenly spaced.
term_frame <- function(n = 90, seed = 1) {
  set.seed(seed)
  frame <- data.frame(
    dose = sample(rep_len(c(0.5, 1, 2, 2.5, 4, 7, 8, 11), n)),
    band = ordered(sample(rep_len(1:5, n)), labels = c("v", "w", "x", "y", "z")),
    site = factor(sample(rep_len(c("east", "north", "south", "west"), n))),
    age = rnorm(n, sd = 3),
    w = runif(n, 0.5, 2)
  )
  frame$counts <- matrix(rpois(6 * n, 4 * rexp(6 * n)), n, dimnames = list(NULL, letters[1:6]))
  ratio <- log(frame$counts[, 1] + 1) - log(frame$counts[, 4] + 1)
  frame$signal <- sqrt(frame$dose) - (frame$band > "x") + (frame$site == "west") + ratio / 2 - 2
  frame$y <- frame$signal + frame$age / 5 + rnorm(n, sd = 0.5)
  frame
}

indicators <- function(value) {
  1 * outer(as.integer(factor(value)), seq_along(unique(value)), "==")
}

# Tibshirani's differences for uneven positions.
trend_rows <- function(positions, order) {
  rows <- diff(diag(length(positions)))
  for (k in seq_len(order)) {
    rows <- diff(rows * k / diff(positions, lag = k))
  }
  rows
}

pair_rows <- function(pairs, size) {
  diag(size)[pairs[, 2], , drop = FALSE] - diag(size)[pairs[, 1], , drop = FALSE]
}

blocks <- function(...) {
  as.matrix(Matrix::bdiag(...))
}

# The fit of a formula is that of `args`, and is optimal for them.
expect_same_fit <- function(fit, args, tolerance = 1e-7) {
  by_hand <- call_with(classo, args, rho = fit$rho)
  expect_kkt(by_hand, args)
  expect_close(fit$objective, by_hand$objective, tolerance)
  expect_close(fitted(fit), fitted(by_hand), tolerance)
  invisible(by_hand)
}

# Weighted pool-adjacent-violators.
pool_violators <- function(values, weights) {
  block <- seq_along(values)
  repeat {
    means <- tapply(weights * values, block, sum) / tapply(weights, block, sum)
    first <- which(diff(means) < 0)[1]
    if (is.na(first)) {
      return(as.vector(means[block]))
    }
    block <- block - (block > first)
  }
}
