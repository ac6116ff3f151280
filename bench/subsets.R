# Measures classo_subset() with its default budget, beside the peers that are installed. From the
# package's root:
#
#   Rscript bench/subsets.R [--page]
#
# CONLASSO_DATA_DIR names the folder with index-2010.rds and or-library.rds (by default
# ../shared/data). `--page` also writes the table into docs/performance.md. The exit status is 1 if
# a target is missed.

source("bench/module.R")
targets <- module("targets")
library(conlasso)

read_data <- function(name) {
  path <- file.path(Sys.getenv("CONLASSO_DATA_DIR", "../shared/data"), name)
  if (file.exists(path)) readRDS(path) else message("Left out: there is no ", path, ".")
}

# sparseIndexTracking 0.1.1 keeps so many assets at these penalties, with this yearly error.
trackers <- data.frame(
  size = c(6, 9, 16, 44),
  lambda = c(1e-5, 3e-6, 1e-6, 1e-7),
  error = c(4.424, 3.372, 2.283, 0.711)
)

tracking_rows <- function(index) {
  x <- index$returns[1:126, ]
  y <- index$index[1:126]
  yearly_error <- function(weights) 100 * sqrt(252 * mean((x %*% weights - y)^2))
  is_timed <- targets$has_peer("sparseIndexTracking")
  compare <- function(size, lambda, error) {
    ours <- targets$timed(function() {
      classo_subset(x, y, constraints = con_simplex(), upper = 0.5, size = size)
    })
    peer <- list(seconds = NA)
    if (is_timed) {
      peer <- targets$timed(function() sparseIndexTracking::spIndexTrack(x, y, lambda, u = 0.5))
      stopifnot(sum(peer$value > 1e-6) == size)
      error <- yearly_error(peer$value)
    }
    ratio <- yearly_error(coef(ours$value)) / error
    targets$row(
      sprintf("Tracking with %d of 386 assets", size),
      sprintf("error %.3f%%, or %.2f of sparseIndexTracking's", ratio * error, ratio),
      ours$seconds, peer$seconds, "0.9 of its error, in less time",
      ratio <= 0.9 && !isTRUE(ours$seconds >= peer$seconds)
    )
  }
  do.call(Map, c(compare, trackers))
}

regressions <- data.frame(
  rows = c(100, 100, 1000, 40, 200),
  correlation = c(0, 0, 0, 0.9, 0.9),
  effect = c(1, 0, 0.3, 1, 0)
)

regression_row <- function(rows, correlation, effect, is_timed) {
  set.seed(1)
  x <- matrix(rnorm(rows * 30), rows) %*% chol(toeplitz(correlation^(0:29)))
  y <- effect * rowSums(x[, seq(1, 29, by = 4)]) + rnorm(rows)
  ours <- targets$timed(function() classo_subset(x, y, intercept = TRUE, size = 1:30))
  peer <- list(seconds = NA)
  if (is_timed) peer <- targets$timed(function() leaps::regsubsets(x, y, nvmax = 30))
  proved <- sum(ours$value$status == "optimal")
  difference <- if (is_timed) max(abs(deviance(ours$value) / summary(peer$value)$rss - 1))
  targets$row(
    sprintf("All sizes of %d x 30, correlation %g, effects %g", rows, correlation, effect),
    paste0(proved, " proved", sprintf(", within %.0e of leaps", difference)[is_timed]),
    ours$seconds, peer$seconds, "proved and equal, within 20 x",
    proved == 30 && all(difference < 1e-9) && !isTRUE(ours$seconds > 20 * peer$seconds)
  )
}

market_row <- function(market, name) {
  risk <- classo_quadratic(market$covariance)
  search <- function(mean) {
    A <- rbind(1, market$mean)
    classo_subset(risk, A = A, b = c(1, mean), lower = 0, size = 10, min_abs = 0.01)$gap
  }
  means <- seq(min(market$frontier$mean), max(market$frontier$mean), length.out = 100)
  gaps <- targets$timed(function() vapply(means, search, 0), repeats = 1)
  is_small <- length(market$mean) < 50
  proved <- sum(gaps$value == 0)
  targets$row(
    sprintf("%s: 10 of %d assets, at 100 returns", name, length(market$mean)),
    paste0(proved, " proved", if (proved < 100) sprintf(", largest gap %.2f", max(gaps$value))),
    gaps$seconds, NA, if (is_small) "all proved in 10 s" else "a bound for each in 60 s",
    if (is_small) proved == 100 && gaps$seconds <= 10 else gaps$seconds <= 60
  )
}

index <- read_data("index-2010.rds")
markets <- read_data("or-library.rds")
market_names <- c(
  hang_seng = "Hang Seng", dax = "DAX", ftse = "FTSE", sp = "S&P", nikkei = "Nikkei"
)
table <- do.call(rbind, c(
  if (!is.null(index)) tracking_rows(index),
  do.call(Map, c(regression_row, regressions, is_timed = targets$has_peer("leaps"))),
  Map(market_row, markets, market_names[names(markets)])
))
targets$publish(table, "Subsets")
