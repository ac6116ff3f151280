# Times the quantile loss on one thread, beside the peers that are installed. From the package's
# root:
#
#   Rscript bench/quantiles.R [--page]
#
# CONLASSO_BENCH_PYTHON names an interpreter that has highspy and scipy. `--page` also writes the
# table into docs/performance.md. The exit status is 1 if a target is missed.

source("bench/module.R")
targets <- module("targets")
measure <- module("measure")
workloads <- module("workloads")
library(conlasso)

has_quantreg <- targets$has_peer("quantreg")

ours <- function(args, ..., fitter = classo) {
  fit <- targets$timed(function() do.call(fitter, c(args, list(...))))
  stopifnot(fit$value$status == "optimal")
  fit
}

check_loss <- function(residuals, level) sum(residuals * (level - (residuals < 0)))

# `beta` has a column for each level, with the intercept first.
objective <- function(args, rho, beta, levels = 0.5) {
  beta <- matrix(beta, ncol = length(levels))
  residuals <- args$y - cbind(1, args$x) %*% beta
  check_loss(residuals, levels[col(residuals)]) + rho * sum(abs(beta[-1, ]))
}

# A peer is its `seconds`, and the `excess` of its objective over ours, or else a `note`.
absent <- list(seconds = NA, note = "not installed")

quantreg_fit <- function(args, rho) {
  if (!has_quantreg) {
    return(absent)
  }
  x <- cbind(1, args$x)
  peer <- targets$timed(repeats = if (rho == 0) 3 else 1, function() {
    if (rho == 0) {
      return(quantreg::rq.fit(x, args$y, method = "fn"))
    }
    # Its penalty is half of lambda times the absolute values.
    quantreg::rq.fit.lasso(x, args$y, lambda = c(0, rep(2 * rho, ncol(args$x))))
  })
  least <- classo(args$x, args$y, family = "quantile", rho = rho)$objective
  c(peer, excess = objective(args, rho, peer$value$coefficients) / least - 1)
}

highs_fit <- function(args, rho, least, levels = 0.5) {
  run <- function(name) {
    measure$run_in_python(list(python = name), c(args, list(quantiles = levels)), rho, tempfile())
  }
  runs <- tryCatch(
    lapply(c("highs_simplex", "highs_ipm"), run),
    bench_unavailable = function(condition) list(absent)
  )
  best <- runs[[order(vapply(runs, function(run) as.double(run$seconds), 0))[1]]]
  c(best, excess = if (is.null(best$note)) objective(args, rho, best$beta, levels) / least - 1)
}

compare <- function(job, fit, name, peer, most) {
  result <- if (is.null(peer$note)) sprintf("%.0e", peer$excess) else peer$note
  is_met <- !isTRUE(fit$seconds > most * peer$seconds) && !isTRUE(peer$excess < -1e-8)
  targets$row(job, paste0(name, ": ", result), fit$seconds, peer$seconds, paste(most, "x"), is_met)
}

tall_rows <- function() {
  args <- workloads$heavy_tails(1e5, 20)
  peer <- quantreg_fit(args, 0)
  at <- function(rho) {
    job <- sprintf("100,000 x 20, rho = %g", rho)
    compare(job, ours(args, rho = rho), 'rq.fit(method = "fn"), no penalty', peer, 1)
  }
  lapply(c(0, 1000), at)
}

wide_rows <- function() {
  args <- workloads$heavy_tails(200, 1000)
  path <- ours(args, fitter = classo_path)
  whole <- sprintf("200 x 1,000, the whole path of %d kinks", length(path$value$rho))
  at <- function(rho) {
    fit <- ours(args, rho = rho)
    job <- sprintf("200 x 1,000, rho = %g, df %g", rho, fit$value$df)
    lasso <- quantreg_fit(args, rho)
    rbind(
      compare(job, fit, "rq.fit.lasso()", lasso, 0.05),
      compare(job, fit, "HiGHS", highs_fit(args, rho, fit$value$objective), 0.5),
      compare(whole, path, sprintf("rq.fit.lasso() at rho = %g", rho), lasso, 0.5)
    )
  }
  lapply(c(10, 3), at)
}

trend_row <- function(rho) {
  y <- workloads$noisy_wave(1e4)
  args <- list(x = NULL, y = y, D = penalty_trend(1e4, 1), family = "quantile", quantiles = 0.9)
  fit <- ours(args, rho = rho)
  peer <- absent
  if (has_quantreg) {
    formula <- y ~ qss(at, lambda = 2 * rho)
    environment(formula) <- list2env(list(qss = quantreg::qss, rho = rho))
    data <- data.frame(y, at = seq_along(y))
    peer <- targets$timed(function() quantreg::rqss(formula, tau = 0.9, data = data))
    curve <- as.vector(fitted(peer$value))
    own <- check_loss(y - curve, 0.9) + rho * sum(abs(diff(curve, differences = 2)))
    peer$excess <- own / fit$value$objective - 1
  }
  compare(sprintf("A 0.9 trend of 10,000 values, rho = %g", rho), fit, "rqss()", peer, 1)
}

fan_row <- function(rho) {
  args <- workloads$heavy_tails(2000, 20)
  fit <- ours(args, quantiles = 1:9 / 10, rho = rho)
  peer <- highs_fit(args, rho, fit$value$objective, 1:9 / 10)
  job <- sprintf("Nine levels that do not cross, 2,000 x 20, rho = %g", rho)
  compare(job, fit, "HiGHS", peer, 0.5)
}

rows <- c(tall_rows(), wide_rows(), lapply(c(10, 1000), trend_row), list(fan_row(10)))
targets$publish(do.call(rbind, rows), "Quantiles")
