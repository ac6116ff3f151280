# The scaled lasso by its definition: alternate between the noise level and a fit.
alternate <- function(args, lambda0) {
  weights <- args$weights %||% rep(1, length(args$y))
  n <- sum(weights > 0)
  sigma <- sd(args$y)
  for (round in 1:200) {
    previous <- sigma
    fit <- call_with(classo, args, rho = n * lambda0 * sigma)
    sigma <- sqrt(sum(weights * (args$y - fitted(fit))^2) / n)
    if (abs(sigma - previous) < 1e-12 * sigma) break
  }
  list(rho = n * lambda0 * sigma, sigma2 = sigma^2, beta = coef(fit))
}

quantile_rule <- function(n, p) {
  k <- uniroot(\(k) qnorm(k / p)^4 + 2 * qnorm(k / p)^2 - k, c(1e-3, p / 2), tol = 1e-13)$root
  sqrt(2 / n) * qnorm(1 - k / p)
}

scaled <- function(args, ..., lambda0 = NULL) {
  classo_select(call_with(classo_path, args, ...), "scaled", lambda0 = lambda0)
}

test_that("a path, a grid and a bare problem give the fixed point", {
  data <- random_data(30, 50)
  base <- list(x = data$x, y = data$y)
  variants <- list(
    list(A = rep(1, 50), weights = replace(data$weights, 1:2, 0), intercept = TRUE),
    list(lower = -1, upper = 1.2, standardize = TRUE, penalty_center = 0.01),
    list(D = penalty_fused(50, 1)),
    list(ridge = 2, penalty_factor = c(0, rep(1:2, length.out = 49)))
  )
  for (args in lapply(variants, c, base)) {
    chosen <- scaled(args)
    expected <- alternate(args, chosen$lambda0)
    expect_equal(chosen[c("rho", "sigma2")], expected[1:2], tolerance = 1e-9)
    expect_close(coef(chosen), expected$beta, 1e-8)
    expect_equal(scaled_lasso(chosen$fit$problem), expected[1:2], tolerance = 1e-9)
    for (rho in list(NULL, 1e4, 0.01)) {
      on_grid <- classo_select(call_with(classo, args, rho = rho), "scaled")
      expect_close(coef(on_grid), expected$beta, 1e-8)
    }
    if (is.null(args$ridge)) {
      expect_identical(chosen$value, min(chosen$curve$value))
    }
  }
})

test_that("it minimises the square-root lasso's objective", {
  data <- random_data(40, 2)
  chosen <- scaled(data[c("x", "y")], A = c(1, 1), lambda0 = 0.3)
  objective <- \(b) sqrt(mean((data$y - data$x %*% c(b, -b))^2)) + 0.3 * 2 * abs(b)
  best <- optimize(objective, c(-5, 5), tol = 1e-10)
  expect_close(coef(chosen), c(1, -1) * best$minimum, 1e-6)
  expect_close(chosen$value, best$objective)
  expect_output(print(chosen), "scaled lasso with lambda0 0.3")
  expect_identical(glance(chosen)$criterion, "scaled")
  expect_true("sqrt(RSS / n) + lambda0 * penalty" %in% plotted_text(chosen))
})

test_that("the default is the quantile rule, however the problem is written", {
  data <- random_data(40, 60)
  args <- list(x = scale(data$x) * sqrt(40 / 39), y = data$y, intercept = TRUE)
  plain <- scaled(args)
  expect_equal(plain$lambda0, quantile_rule(40, 60), tolerance = 1e-9)
  same <- list(
    scaled(args, x = 100 * args$x + 7),
    scaled(args, x = data$x * rep(1:60, each = 40), standardize = TRUE),
    scaled(args, x = Matrix::Matrix(args$x, sparse = TRUE), weights = rep(9, 40)),
    scaled(args, penalty_factor = 3),
    scaled(args, D = diag(60)),
    scaled(args, x = cbind(one = 1, args$x), intercept = FALSE, penalty_factor = c(one = 0))
  )
  for (other in same) {
    expect_close(fitted(other), fitted(plain), 1e-8)
  }
  moments <- classo_path(classo_moments(args$x, args$y), intercept = TRUE)
  expect_close(coef(classo_select(moments, "scaled")), coef(plain), 1e-8)
  balanced <- scaled(args, A = rep(1, 60))
  expect_close(coef(scaled(args, A = rep(1, 60), x = args$x + 1:40))[-1], coef(balanced)[-1], 1e-8)
  tied <- c(args, list(A = rbind(1, 1:60), penalty_factor = c(0, rep(1:2, length.out = 59))))
  expect_equal(scaled(tied)$lambda0, scaled(tied, D = diag(60))$lambda0)
  fused <- penalty_fused(40)
  expect_equal(
    classo_select(classo_path(genlasso_as_classo(NULL, data$y, fused)), "scaled")$sigma2,
    classo_select(classo_path(NULL, data$y, D = fused), "scaled")$sigma2
  )
})

test_that("the ends of a path are handled", {
  args <- random_data(20, 40)[c("x", "y")]
  empty <- scaled(args, lambda0 = 5)
  expect_equal(empty$rho, 5 * sqrt(20 * sum(args$y^2)))
  expect_true(all(coef(empty) == 0))
  expect_model_warning(short <- scaled(args, max_df = 1, lambda0 = 0.2), "cut off")
  expect_identical(short$cut_off, "max_df")
  expect_model_warning(exact <- scaled(args, lambda0 = 1e-3), "fits the data exactly")
  expect_lt(scaled_lasso(exact$fit$problem, 1e-3)$sigma2, 1e-14)
  simplex <- scaled(args, constraints = con_simplex())
  expect_equal(simplex$sigma2, mean(residuals(simplex)^2))
})

test_that("arguments that do not suit the scaled lasso are refused", {
  args <- random_data()[c("x", "y")]
  path <- call_with(classo_path, args)
  expect_input_error(classo_select(path, lambda0 = 1), "`lambda0` cannot be used")
  expect_input_error(classo_select(path, "scaled", sigma2 = 1), "`sigma2` cannot be used")
  expect_input_error(classo_select(path, "scaled", lambda0 = 0), "above 0")
  expect_input_error(classo_select(call_with(classo, args, family = "huber"), "scaled"), "squared")
  expect_input_error(classo_select(call_with(classo, args, alpha = 0), "scaled"), "no default")
  long <- classo(NULL, sin(1:3000), D = penalty_fused(3000), rho = 1)
  expect_input_error(classo_select(long, "scaled"), "no default")
})
