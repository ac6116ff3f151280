data <- random_data(60, 8)
x <- data$x
y <- data$y

test_that("each criterion is its formula", {
  path <- classo_path(x, y, A = rep(1, 8), intercept = TRUE)
  rss <- unname(colSums((y - cbind(1, x) %*% coef(path))^2))
  df <- unname(pmax(colSums(coef(path)[-1, ] != 0) - 1, 0)) + 1
  sigma2 <- summary(lm(y ~ I(x[, -1] - x[, 1])))$sigma^2
  misfit <- 60 * (log(2 * pi * rss / 60) + 1)
  expected <- list(
    aic = misfit + 2 * (df + 1),
    bic = misfit + log(60) * (df + 1),
    ebic = misfit + log(60) * (df + 1) + 2 * lchoose(8, df - 1),
    cp = rss / sigma2 - 60 + 2 * df,
    gcv = rss / 60 / (1 - df / 60)^2
  )
  for (criterion in names(expected)) {
    chosen <- classo_select(path, criterion)
    expect_equal(chosen$curve$value, expected[[criterion]])
    expect_identical(chosen$rho, path$rho[which.min(expected[[criterion]])])
    expect_identical(coef(chosen), coef(path, rho = chosen$rho))
    expect_output(print(chosen), criterion, ignore.case = TRUE)
  }
  expect_equal(classo_select(path, sigma2 = 4)$curve$value, rss / 4 + log(60) * df)
  grid <- classo(x, y, A = rep(1, 8), intercept = TRUE)
  expect_equal(classo_select(grid, "cp")$sigma2, sigma2)
  expect_gte(classo_select(grid)$value, classo_select(path)$value - 1e-9)
  expect_identical(glance(classo_select(path))$value, glance(classo_select(path))$BIC)
})

test_that("with more columns than rows the interpolating fit is not chosen", {
  wide <- random_data(50, 150, noise = 0.5)
  path <- classo_path(wide$x, wide$y, intercept = TRUE)
  for (criterion in c("bic", "aic", "cp", "ebic", "gcv")) {
    chosen <- classo_select(path, criterion)
    expect_lte(chosen$df, 25)
    expect_true(all(coef(chosen)[2:4] != 0))
  }
  expect_lte(classo_select(path, "ebic")$df, 6)
})

test_that("when the fit is exact the true support is chosen", {
  for (p in c(8, 100)) {
    exact <- random_data(40, p, noise = 0)
    path <- classo_path(exact$x, exact$y)
    for (criterion in c("bic", "aic", "cp", "ebic", "gcv")) {
      expect_close(
        coef(classo_select(path, criterion)),
        c(2, -1.5, 1, numeric(p - 3)),
        label = criterion
      )
    }
  }
  expect_close(coef(classo_select(classo_path(x, numeric(60)))), numeric(8))
})

test_that("with the identity design the noise is estimated from differences", {
  set.seed(1)
  truth <- rep(c(0, 3, 1), each = 60)
  chosen <- classo_select(classo_path(NULL, truth + rnorm(180, sd = 0.5), D = penalty_fused(180)))
  expect_equal(chosen$sigma2, 0.25, tolerance = 0.25)
  expect_lt(mean((fitted(chosen) - truth)^2), 0.03)
  expect_output(print(chosen), "Noise variance")
})

test_that("size picks the best fit with at most that many non-zeros", {
  path <- classo_path(x, y, A = rep(1, 8))
  sizes <- colSums(coef(path) != 0)
  rss <- colSums((y - x %*% coef(path))^2)
  for (size in c(0, 1, 3, 8)) {
    expect_equal(sum(residuals(classo_select(path, size = size))^2), min(rss[sizes <= size]))
  }
  expect_input_error(classo_select(classo_path(x, y, lower = 1), size = 3), "the fewest is 8")
})

test_that("refitting is least squares on the support, under the same constraints", {
  path <- classo_path(x, y, A = rep(1, 8), intercept = TRUE)
  chosen <- classo_select(path, size = 3, refit = TRUE)
  peer <- lm(y ~ I(x[, 2:3] - x[, 1]))
  expect_close(coef(chosen), c(coef(peer)[1], -sum(coef(peer)[-1]), coef(peer)[-1], numeric(5)))
  expect_close(predict(chosen, x), fitted(peer))
  expect_identical(tidy(chosen)$term, c("(Intercept)", "v1", "v2", "v3"))
  expect_output(print(summary(chosen)), "Refitted.*not chosen: v")

  steps <- c(1, 1.2, 0.8, 5, 5.4, 5.2)
  for (fused in list(
    classo_path(NULL, steps, D = penalty_fused(6)),
    classo_path(genlasso_as_classo(NULL, steps, penalty_fused(6)))
  )) {
    expect_close(coef(classo_select(fused, size = 1, refit = TRUE)), rep(c(1, 5.2), each = 3))
  }
})

test_that("other families are scored by their likelihood", {
  args <- family_data("binomial", n = 200)[c("x", "y", "family")]
  fit <- call_with(classo, args)
  chosen <- classo_select(fit, refit = TRUE)
  log_lik <- colSums(dbinom(args$y, 1, fitted(fit), log = TRUE))
  expect_close(chosen$curve$value, -2 * log_lik + log(200) * (1 + colSums(coef(fit)[-1, ] != 0)))
  support <- coef(chosen)[-1] != 0
  expect_close(
    coef(chosen)[c(TRUE, support)],
    coef(glm(args$y ~ args$x[, support], binomial)),
    1e-6
  )
  for (family in other_families) {
    fit <- call_with(classo, family_data(family), rho = c(500, 10, 5))
    expect_equal(allow_cut_off(classo_select(fit, "aic"))$curve$value, AIC(fit), label = family)
    expect_lt(allow_cut_off(classo_select(fit, "ebic", refit = TRUE))$rho, 500)
  }
})

test_that("arguments that do not apply are refused", {
  path <- classo_path(x, y)
  expect_input_error(classo_select(lm(y ~ x)), "`fit`")
  expect_input_error(classo_select(path, "aic", size = 2), "together")
  expect_input_error(classo_select(path, "gcv", sigma2 = 1), "`sigma2`")
  expect_input_error(classo_select(path, gamma = 0.5), "`gamma`")
})

test_that("only the number that BIC() gives is called BIC", {
  path <- classo_path(x, y)
  printed <- function(chosen) paste(capture.output(print(chosen)), collapse = "\n")
  plain <- classo_select(path)
  expect_match(printed(plain), paste("BIC", signif(BIC(plain), 5)), fixed = TRUE)
  expect_identical(glance(plain)$criterion, "bic")
  for (chosen in list(classo_select(path, sigma2 = 4), classo_select(path, refit = TRUE))) {
    expect_false(grepl("BIC -?[0-9]", printed(chosen)))
    expect_match(printed(chosen), "log(n) * df", fixed = TRUE)
    expect_false(grepl("BIC", choice_curve(chosen)$ylab))
    expect_match(glance(chosen)$criterion, "^bic (at fixed variance|before refitting)$")
    expect_identical(glance(chosen)$BIC, BIC(chosen))
  }
})

test_that("AIC() and BIC() compare models that have one rho each", {
  small <- classo(mpg ~ wt, mtcars, rho = 0)
  large <- classo_select(classo(mpg ~ wt + hp, mtcars, rho = 0))
  peer <- lm(mpg ~ wt + hp, mtcars)
  several <- classo(mpg ~ wt, mtcars, rho = 2:1)
  for (criterion in c(AIC, BIC)) {
    table <- criterion(small, large, peer)
    expect_identical(rownames(table), c("small", "large", "peer"))
    expect_equal(table[[2]], c(criterion(lm(mpg ~ wt, mtcars)), rep(criterion(peer), 2)))
    expect_input_error(criterion(several, several), "Model 1 has 2 values of `rho`")
    expect_input_error(criterion(large, several), "Model 2")
    expect_input_error(criterion(several, rho = 1), "logLik(fit, rho = )")
  }
  expect_equal(AIC(large, k = 3), AIC(peer, k = 3))
})
