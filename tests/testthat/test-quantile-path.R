# Paths of the quantile loss, and the choice of rho.
data <- random_data()
x <- data$x
y <- data$y
path <- quantile_path(x, y, quantiles = 0.33)

# The ends of the stretches between the jumps.
stretches <- function(path) {
  rho <- path$rho
  wide <- which(-diff(rho) > 1e-7 * rho[1])
  list(upper = rho[wide], lower = rho[wide + 1])
}
inside <- function(path, share) with(stretches(path), lower + share * (upper - lower))

test_that("the path is optimal at and between its kinks, and above them", {
  for (rho in c(2 * path$rho[1], path$rho, inside(path, 0.4))) {
    found <- quantile_objective(coef(path, rho = rho), x, y, 0.33, rho)
    expect_equal(found, quantile_fit(x, y, quantiles = 0.33, rho = rho)$objective, tolerance = 1e-8)
  }
  for (rho in c(0, 0.7, 3, 9)) expect_least_quantiles(path, x, y, 0.33, rho)
})

test_that("the path is constant between its kinks, and jumps at each", {
  steps <- coef(path, rho = inside(path, 0.01))
  expect_close(steps, coef(path, rho = inside(path, 0.99)))
  expect_gt(ncol(steps), 10)
  expect_true(all(diff(colSums(abs(steps[-1, ]))) > 1e-9))
  expect_close(coef(path, rho = 1.001 * path$rho[1])[-1], numeric(6))
  expect_gt(sum(abs(steps[-1, 1])), 0)
})

test_that("df counts the rows that are fitted exactly", {
  expect_equal(path$df, unname(colSums(abs(residuals(path)) < 1e-9)))
  for (rho in inside(path, 0.5)) {
    expect_equal(glance(path, rho = rho)$df, sum(abs(residuals(path, rho = rho)) < 1e-9))
  }
})

test_that("paths are exact with constraints, D, ties, weights and several levels", {
  C <- -diff(diag(6))
  ordered <- quantile_path(x, y, constraints = con_increasing())
  fused <- quantile_path(x, y, D = C, quantiles = 0.8)
  tied <- quantile_path(sign(x), round(y / 2))
  weighted <- quantile_path(x, y, weights = rep(0:3, 10))
  rows <- rep(1:40, rep(0:3, 10))
  several <- quantile_path(x, y, quantiles = c(0.4, 0.6))
  for (rho in c(0, 0.3, 1, 2.5, 6)) {
    expect_least_quantiles(ordered, x, y, 0.5, rho, C = C, d = numeric(5))
    expect_least_quantiles(fused, x, y, 0.8, rho, C)
    expect_least_quantiles(tied, sign(x), round(y / 2), 0.5, rho)
    expect_least_quantiles(weighted, x[rows, ], y[rows], 0.5, rho)
    expect_least_quantiles(several, x, y, c(0.4, 0.6), rho)
  }
})

test_that("the path of a signal is exact", {
  D <- diff(diag(40))
  signal <- quantile_path(NULL, y, D = D, quantiles = 0.7)
  for (rho in c(0.1, 0.45, 1.27)) {
    fitted <- fitted(signal, rho = rho)
    expect_equal(
      sum(quantile_loss(y - fitted, 0.7)) + rho * sum(abs(diff(fitted))),
      least_quantile_objective(diag(40)[, -1], y, 0.7, rho, D[, -1])
    )
  }
})

test_that("a path with a ridge meets the conditions for an optimum between its kinks", {
  ridge <- quantile_path(x, y, ridge = 3, quantiles = 0.33)
  for (rho in inside(ridge, 0.5)) {
    found <- coef(ridge, rho = rho)
    expect_quantile_stationary(found, x, y, 0.33, rho, 3 * found[-1])
  }
})

test_that("logLik() is quantreg's", {
  skip_if_not_installed("quantreg")
  peer <- logLik(quantreg::rq(y ~ x, tau = 0.33))
  found <- logLik(path, rho = 0)
  expect_close(as.double(found), as.double(peer))
  expect_equal(attr(found, "df"), attr(peer, "df"))
})

test_that("the criteria are the usual ones for quantiles", {
  loss <- colSums(quantile_loss(residuals(path), 0.33))
  misfit <- 80 * (log(loss / 40) + 1 - log(0.33 * 0.67))
  criteria <- list(
    aic = misfit + 2 * path$df,
    bic = misfit + log(40) * path$df,
    gcv = 2 * loss / 40 / (1 - path$df / 40)
  )
  for (criterion in names(criteria)) {
    chosen <- classo_select(path, criterion)
    best <- which.min(criteria[[criterion]])
    expect_close(min(chosen$curve$value), criteria[[criterion]][best], 1e-8)
    expect_close(coef(chosen), coef(path)[, best])
  }
})

test_that("a refit is the unpenalised fit of the chosen columns", {
  chosen <- coef(classo_select(path, size = 3, refit = TRUE))
  kept <- chosen[-1] != 0
  expect_identical(sum(kept), 3L)
  expect_equal(quantile_objective(chosen, x, y, 0.33), least_quantile_objective(x[, kept], y, 0.33))
})

foldid <- rep_len(1:4, 40)
held_out_loss <- function(rho, levels) {
  losses <- vapply(1:4, function(fold) {
    test <- foldid == fold
    fit <- quantile_fit(x[!test, ], y[!test], quantiles = levels, rho = 0.75 * rho)
    quantile_objective(coef(fit), x[test, ], y[test], levels)
  }, 0)
  sum(losses) / 40
}

test_that("cross-validation measures the quantile loss, summed over the levels", {
  for (levels in list(0.33, c(0.23, 0.77))) {
    validate <- function(...) {
      classo_cv(x, y, family = "quantile", quantiles = levels, foldid = foldid, ...)
    }
    grid <- allow_cut_off(validate(rho = c(6, 2, 0.5)))
    expect_close(tidy(grid)$estimate, vapply(c(6, 2, 0.5), held_out_loss, 0, levels))
    expect_output(print(grid), "Mean quantile loss")
    curve <- tidy(validate())
    best <- which.min(curve$estimate)
    expect_close(curve$estimate[best], held_out_loss(curve$rho[best], levels))
  }
})

test_that("conlasso() uses the lasso, and finds a quantile that depends on the spread", {
  set.seed(1)
  frame <- data.frame(spread = runif(300, 0, 4), noise = rnorm(300))
  frame$y <- frame$spread * rnorm(300)
  model <- conlasso(y ~ spread + noise, frame, family = "quantile", quantiles = 0.9, nfolds = 3)
  expect_identical(model$fit$problem$penalty, "lasso")
  expect_lt(abs(coef(model)[["spread"]] - qnorm(0.9)), 0.3)
  # Only the rows on the fit can be counted on either side of it.
  expect_lte(mean(residuals(model) < -1e-9), 0.9)
  expect_gte(mean(residuals(model) <= 1e-9), 0.9)
})

test_that("a limit on the norm that falls inside a jump is reported", {
  path <- quantile_path(stack.x, stack.loss)
  expect_model_warning(classo_select(path, norm = 0.5), "jumps past")
})

test_that("a cubic trend, whose level the intercept repeats, has its whole grid", {
  set.seed(1)
  y <- sin(1:400 / 25) + rnorm(400, sd = 0.01)
  fit <- quantile_fit(NULL, y, D = penalty_trend(400, 3))
  expect_identical(fit$status, rep("optimal", 100))
  cubic <- quantile_fit(poly(1:400, 3), y, rho = 0)
  expect_equal(fit$loss[1], cubic$loss, tolerance = 1e-8)
})
