skip_if_not_installed("MASS")

digits_design <- function(n = 80) {
  withr::local_seed(1, .local_envir = parent.frame())
  cbind(u = rnorm(n), v = runif(n))
}

expect_certified <- function(x, y, family, ...) {
  label <- if (is.character(family)) family else family_label(family)
  fit <- expect_no_warning(classo(x, y, family = family, ...))
  path <- expect_no_warning(classo_path(x, y, family = family, ...))
  expect_identical(unique(c(fit$status, path$status)), "optimal", label = label)
  expect_identical(path$ending, "complete", label = label)
  expect_lte(max(fit$iterations), 20, label = label)
  path
}

test_that("a negative binomial keeps its digits on huge counts", {
  x <- digits_design()
  for (size in c(1e5, 1e13)) {
    y <- round(size * exp(0.3 * x[, 1]) * rgamma(80, 2, 2))
    path <- expect_certified(x, y, MASS::negative.binomial(2))
    at_fit <- sum(dnbinom(y, 2, mu = fitted(path, rho = 0), log = TRUE))
    at_data <- sum(dnbinom(y, 2, mu = y, log = TRUE))
    expect_equal(c(logLik(path, rho = 0)), at_fit, tolerance = 1e-10)
    expect_equal(deviance(path, rho = 0), 2 * (at_data - at_fit), tolerance = 1e-9)
  }
})

test_that("the line search is not misled by a deviance of the user's that cancels", {
  x <- digits_design()
  y <- round(1e9 * exp(0.3 * x[, 1]) * rgamma(80, 2, 2))
  # Twice a negative binomial's variance is none that the package knows.
  known <- doubled <- MASS::negative.binomial(2)
  doubled$variance <- function(mu) 2 * known$variance(mu)
  doubled$dev.resids <- function(y, mu, wt) known$dev.resids(y, mu, wt) / 2
  path <- expect_certified(x, y, doubled)
  expect_close(coef(path, rho = 1), coef(classo(x, y, family = known, rho = 2)), 1e-7)
})

test_that("Poisson deviances and likelihoods keep their digits on huge counts", {
  x <- digits_design()
  mean <- 1e13 * exp(0.3 * x[, 1])
  y <- round(mean + sqrt(mean) * rnorm(80))
  for (family in list("poisson", quasipoisson(), poisson(power(0.01)))) {
    fit <- expect_no_warning(classo(x, y, family = family, rho = 0))
    at_fit <- dpois(y, fitted(fit), log = TRUE)
    expect_equal(deviance(fit), 2 * sum(dpois(y, y, log = TRUE) - at_fit), tolerance = 1e-7)
  }
  path <- expect_certified(x, y, "poisson")
  expected <- sum(dpois(y, fitted(path, rho = 0), log = TRUE))
  expect_equal(c(logLik(path, rho = 0)), expected, tolerance = 1e-8)
  expect_certified(x, y, quasipoisson())
})

test_that("binomial deviances and likelihoods keep their digits with huge numbers of trials", {
  x <- digits_design()
  trials <- 1e13
  for (family in list(binomial(), binomial("probit"), binomial("log"))) {
    share <- family$linkinv(0.2 * x[, 1] - 1)
    hits <- round(trials * share + sqrt(trials * share * (1 - share)) * rnorm(80))
    path <- expect_certified(x, cbind(hits, trials - hits), family)
    at_fit <- sum(dbinom(hits, trials, fitted(path, rho = 0), log = TRUE))
    at_data <- sum(dbinom(hits, trials, hits / trials, log = TRUE))
    expect_equal(c(logLik(path, rho = 0)), at_fit, tolerance = 1e-7)
    expect_equal(deviance(path, rho = 0), 2 * (at_data - at_fit), tolerance = 1e-7)
  }
  two <- classo(x, cbind(hits, trials - hits), family = "binomial", rho = 0)
  many <- classo(x, cbind(trials - hits, hits), family = "multinomial", reference = 1, rho = 0)
  expect_equal(c(deviance(many), logLik(many)), c(deviance(two), logLik(two)), tolerance = 1e-9)
})

test_that("a response with next to no noise keeps the digits of its deviance", {
  x <- digits_design()
  y <- 1e6 * exp(0.3 * x[, 1] + 1e-8 * rnorm(80))
  # For small residuals, the deviance is Pearson's sum.
  for (family in list(Gamma("log"), quasi("log", "mu^2"), inverse.gaussian("log"))) {
    fit <- with_doubts(classo(x, y, family = family, rho = 0))$value
    pearson <- sum((y - fitted(fit))^2 / family$variance(fitted(fit)))
    expect_identical(fit$status, "optimal")
    expect_equal(deviance(fit) / pearson, 1, tolerance = 1e-6)
  }
})

test_that("tiny rates and shares are fitted as their multiples are", {
  x <- digits_design()
  y <- rpois(80, 5 * exp(0.5 * x[, 1]))
  expected <- coef(classo(x, y, family = "poisson", rho = c(20, 1)))[-1, ]
  # A tiny share has the loss of a count.
  for (family in list("poisson", quasipoisson(), "binomial", quasibinomial())) {
    path <- expect_certified(x, 1e-20 * y, family)
    fit <- classo(x, 1e-20 * y, family = family, rho = 1e-20 * c(20, 1))
    expect_close(coef(fit)[-1, ], expected, 1e-7)
    expect_close(coef(path, rho = fit$rho)[-1, ], expected, 1e-7)
  }
})

test_that("zeros under a squared variance have glm's deviance, and under a cube are refused", {
  x <- digits_design(200)
  y <- rpois(200, exp(x[, 1] - 0.5))
  lenient <- replace(Gamma("log"), "initialize", quasi("log", "mu^2")["initialize"])
  for (family in list(quasi("log", "mu^2"), replace(lenient, "aic", list(function(...) NA)))) {
    fit <- with_doubts(classo(x, y, family = family, rho = 0))$value
    expect_lt(max(abs(crossprod(cbind(1, x), y / fitted(fit) - 1))), 1e-6)
    expect_equal(deviance(fit), sum(family$dev.resids(y, fitted(fit), 1)))
  }
  expect_input_error(classo(x, y, family = quasi("log", "mu^3"), rho = 0), "infinite deviance")
})
