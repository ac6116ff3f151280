# One replicate of the simulation of coverage, which bench/coverage.R runs at full size. It needs
# helper-inference.R. Each figure takes one term from a replicate, so that its trials are
# independent.

# The `terms` to report on are the coefficients, or the jumps of a fused fit.
coverage_problems <- local({
  problem <- function(beta, rho, terms, ...) {
    list(beta = beta, rho = rho, terms = terms, args = list(...))
  }
  list(
    "zero-sum" = problem(c(0.5, -0.5, numeric(8)), 8, diag(10), A = matrix(1, 1, 10)),
    ordered = problem(c(-0.1, numeric(6), 0.1), 10, diag(8), C = -diff(diag(8))),
    fused = problem(rep(c(0, 0.3), each = 5), 8, diff(diag(10)), D = diff(diag(10)))
  )
})

# Gaussian rows whose neighbouring columns have correlation 0.3, with noise of variance 1.
draw_rows <- function(n, beta) {
  p <- length(beta)
  x <- matrix(rnorm(n * p), n) %*% chol(0.3^abs(outer(seq_len(p), seq_len(p), "-")))
  mean <- drop(x %*% beta)
  list(x = x, y = mean + rnorm(n), mean = mean)
}

# Data and their fit by `choose`, drawn again until it has a non-zero term, with one of those.
draw_selection <- function(problem, beta, choose) {
  repeat {
    data <- draw_rows(50, beta)
    args <- c(data[c("x", "y")], problem$args)
    fit <- choose(args)
    fitted <- unname(coef(fit))
    chosen <- which(abs(problem$terms %*% fitted) > 1e-10)
    if (length(chosen) > 0) {
      break
    }
  }
  contrast <- problem$terms[chosen[sample.int(length(chosen), 1)], ]
  weights <- drop(contrast %*% face_estimator(args, fitted, 1)$map)
  list(
    fit = fit,
    contrast = contrast,
    target = sum(weights * data$mean),
    estimate = sum(weights * data$y),
    error = sqrt(sum(weights^2))
  )
}

covers <- function(result, target) result$conf.low <= target & target <= result$conf.high

selective_trial <- function(drawn, sigma) {
  conlasso::classo_infer(drawn$fit, level = 0.9, sigma = sigma, contrast = drawn$contrast)
}

naive_covers <- function(drawn) abs(drawn$estimate - drawn$target) <= qnorm(0.95) * drawn$error

# With rho fixed and sigma known.
fixed_replicate <- function(problem) {
  choose <- function(args) do.call(conlasso::classo, c(args, rho = problem$rho))
  null <- draw_selection(problem, 0 * problem$beta, choose)
  drawn <- draw_selection(problem, problem$beta, choose)
  # Conformal coverage is over all data sets, not only those with a term.
  data <- draw_rows(51, problem$beta)
  fit <- choose(c(list(x = data$x[-1, ], y = data$y[-1]), problem$args))
  ends <- predict(fit, data$x[1, ], interval = "conformal", level = 0.9)
  c(
    null_p = selective_trial(null, 1)$p.value,
    naive_null_p = 2 * pnorm(-abs(null$estimate) / null$error),
    selective = covers(selective_trial(drawn, 1), drawn$target),
    naive = naive_covers(drawn),
    conformal = ends[[1, "lwr"]] <= data$y[1] && data$y[1] <= ends[[1, "upr"]]
  )
}
