# Debiased intervals, against lm() and the primal program.

test_that("with rows to spare, debiased intervals are those of constrained least squares", {
  data <- random_data()
  x <- data$x * rep(10^(-2:3), each = 40) + 1
  offset <- cos(1:40)
  # Under sum(beta) == 1 the last coefficient is one less the others.
  reference <- lm(data$y - x[, 6] ~ I(x[, -6] - x[, 6]), weights = data$weights, offset = offset)
  fit <- classo(
    x, data$y,
    A = rbind(1, rep(2, 6)), b = 1:2, weights = data$weights, offset = offset, intercept = TRUE,
    ridge = 3, standardize = TRUE, rho = 25
  )
  found <- classo_infer(fit, method = "debiased", level = 0.9)
  expect_identical(found$term, colnames(x))
  expect_close(found$estimate, c(coef(reference)[-1], 1 - sum(coef(reference)[-1])), 1e-7)
  expect_close(found$p.value[-6], summary(reference)$coefficients[-1, 4], 1e-7)
  expect_close(confint(fit, 1:6, 0.9, method = "debiased"), confint(reference, level = 0.9), 1e-7)
})

test_that("moments, sparse rows, D and fixed coefficients are debiased alike", {
  data <- random_data()
  intervals <- function(...) {
    confint(classo(..., intercept = TRUE, rho = 9), 1:7, method = "debiased")
  }
  expected <- confint(lm(data$y ~ data$x))
  expect_close(intervals(classo_moments(data$x, data$y)), expected)
  expect_close(intervals(as_sparse(data$x), data$y), expected)
  expect_close(intervals(data$x, data$y, D = penalty_fused(6)), expected)
  fixed <- intervals(data$x, data$y, lower = c(v6 = 1), upper = c(v6 = 1))
  expect_close(fixed[-7, ], confint(lm(data$y - data$x[, 6] ~ data$x[, -6])))
  expect_true(all(is.na(fixed[7, ])))
})

test_that("with more columns than rows, the correction is that of the primal program", {
  skip_if_not_installed("quadprog")
  data <- random_data(25, 40)
  x <- data$x * rep(exp(sin(1:40)), each = 25)
  fit <- classo(x, data$y, A = rep(1, 40), intercept = TRUE, rho = 8)
  gamma <- 0.25
  found <- classo_infer(fit, method = "debiased", sigma = 1.5, gamma = gamma)
  expect_identical(nrow(found), 40L)
  centred <- scale(x, scale = FALSE)
  norms <- sqrt(colSums(centred^2))
  unit <- t(t(centred) / norms)
  for (j in c(1, 2, 17)) {
    own <- lm.fit(cbind(1 / norms), diag(40)[, j] / norms)$residuals
    # The least score whose correlations are near the target's, but for a multiple of the equality.
    rows <- cbind(t(unit), 1 / norms)
    limit <- gamma * max(abs(own))
    score <- quadprog::solve.QP(
      diag(c(rep(1, 25), 1e-10)), numeric(26), t(rbind(rows, -rows)), c(own, -own) - limit
    )$solution[1:25]
    score <- score * sum(own^2) / sum(score * unit %*% own)
    estimate <- coef(fit)[[j + 1]] + sum(score * residuals(fit))
    expected <- estimate + c(0, -1, 1) * qnorm(0.975) * 1.5 * sqrt(sum(score^2))
    expect_close(unlist(found[j, 2:4]), expected, 1e-6)
  }
})

test_that("the units of a column change only the units of its interval", {
  data <- random_data(25, 40)
  units <- 10^(seq_len(40) %% 5 - 2)
  intervals <- function(units) {
    x <- t(t(data$x) * units)
    fit <- classo(x, data$y, A = units, standardize = TRUE, intercept = TRUE, rho = 8)
    confint(fit, method = "debiased") * units
  }
  expect_true(all(is.finite(intervals(units))))
  expect_equal(intervals(units), intervals(rep(1, 40)), tolerance = 1e-7)
})

test_that("columns that cannot be told apart have unbounded intervals", {
  for (size in list(c(40, 6), c(30, 45))) {
    data <- random_data(size[1], size[2])
    fit <- classo(cbind(twin = data$x[, 1], flat = 3, data$x), data$y, intercept = TRUE, rho = 8)
    found <- classo_infer(fit, method = "debiased", sigma = 1)
    expect_identical(found$term[found$conf.high == Inf], c("twin", "flat", "v1"))
    expect_identical(which(is.na(found$p.value)), 1:3)
    expect_output(print(found), "Not determined by the data: twin, flat, v1")
  }
})

test_that("what the debiased method cannot serve is refused, with a remedy", {
  data <- random_data(12, 20)
  debias <- function(...) classo_infer(classo(..., rho = 2), method = "debiased")
  expect_input_error(debias(data$x, data$y, lower = 0), "no inequalities or bounds")
  expect_input_error(debias(data$x, data$y, constraints = con_increasing()), '"selective"')
  expect_input_error(debias(data$x, data$y, D = penalty_fused(20)), "Without rows to spare")
  expect_input_error(debias(NULL, data$y), "give back its observations")
})
