# Cross-validation that stops early, against its own whole curve, which other tests check.

wide_problem <- function(n, p, seed, density = NULL) {
  withr::local_seed(seed)
  x <- if (is.null(density)) matrix(rnorm(n * p), n) else Matrix::rsparsematrix(n, p, density)
  eta <- as.vector(scale(as.vector(x[, 1:8] %*% rep(c(1, -1), 4))))
  list(x = x, y = eta + rnorm(n), A = matrix(1, 1, p), intercept = TRUE, foldid = rep_len(1:10, n))
}

curve_data <- function(n, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(v = runif(n), u = rnorm(n) / 20, f = factor(sample(40, n, TRUE)))
  data$y <- 3 * data$v + sin(7 * data$v) + data$u + as.integer(data$f) %% 2 + rnorm(n) / 2
  data
}

cv_of <- function(args, ...) do.call(classo_cv, c(args, list(...)))

expect_same_choices <- function(cv, whole) {
  expect_equal(c(cv$rho_min, cv$rho_1se), c(whole$rho_min, whole$rho_1se), tolerance = 1e-7)
  at_best <- function(curve) c(curve$cvm, curve$cvsd)[curve$rho == curve$rho_min]
  expect_equal(at_best(cv), at_best(whole), tolerance = 1e-7)
  expect_equal(predict(cv, rho = "min"), predict(whole, rho = "min"), tolerance = 1e-6)
  expect_null(whole$stopped_at)
}

test_that("a dear exact curve stops, says so, and keeps the whole curve's choices", {
  for (args in list(wide_problem(350, 700, 1), wide_problem(400, 900, 2, density = 0.05))) {
    cv <- cv_of(args)
    whole <- cv_of(args, rho_end = 0)
    expect_same_choices(cv, whole)
    expect_equal(cv$stopped_at, min(cv$rho))
    expect_gt(cv$cvm[length(cv$cvm)], min(cv$cvm))
    expect_output(print(cv), "stopped at rho")
    expect_null(cv$cut_off)
    expect_s3_class(cv$fit, "classo_path")

    rho <- c(cv$stopped_at / 3, cv$rho_1se, 0)
    expect_equal(coef(cv, rho = rho), coef(whole, rho = rho), tolerance = 1e-7)
    expect_equal(multipliers(cv, rho = rho[1]), multipliers(whole, rho = rho[1]), tolerance = 1e-6)
    expect_equal(logLik(cv, rho = rho[1]), logLik(whole, rho = rho[1]))
    expect_equal(generics::augment(cv, rho = rho[1]), generics::augment(whole, rho = rho[1]))
  }
})

test_that("the cost of a large design is no integer to overflow", {
  problem <- list(x = matrix(0, 3e4, 10), n = 30000L, nobs = 30000L, p = 10L, family = "poisson")
  expect_true(is_dear_grid(problem, list(folds = list(parts = 1:10))))
})

test_that("a cheap curve goes to its end", {
  cv <- cv_of(wide_problem(60, 120, 3))
  expect_null(cv$stopped_at)
  expect_equal(min(cv$rho), 0)
})

test_that("a second, better minimum is found", {
  withr::local_seed(4)
  n <- 1000
  x <- cbind(matrix(rnorm(n * 400), n), matrix(rnorm(n * 3), n) / 100)
  y <- x[, 1] + as.vector(x[, 401:403] %*% rep(100, 3)) + rnorm(n) / 5
  args <- list(x = x, y = y, foldid = rep_len(1:10, n))
  whole <- cv_of(args, rho_end = 0)
  before <- whole$cvm[whole$rho > whole$rho_min]
  expect_gt(max(before - cummin(before)), 0.05 * before[1])
  expect_same_choices(cv_of(args), whole)
})

test_that("a dear grid stops on the default grid, with exact scores at its choices", {
  args <- wide_problem(300, 3000, 5)
  args <- c(replace(args, "y", list(args$y > 0)), family = "binomial")
  cv <- cv_of(args)
  whole <- cv_of(args, rho_end = 0)
  expect_same_choices(cv, whole)
  expect_lt(length(cv$rho), 100)
  expect_equal(cv$rho, whole$rho[seq_along(cv$rho)])
  expect_equal(cv$cvm, whole$cvm[seq_along(cv$rho)], tolerance = 0.01)
  expect_equal(coef(cv, rho = whole$rho[100]), coef(whole, rho = whole$rho[100]), tolerance = 1e-6)
  expect_error(cv_of(args, rho_end = 1), class = "conlasso_error_input")
})

test_that("terms with many kinks get the exact choices from the paths near them", {
  data <- curve_data(450)
  foldid <- rep_len(1:10, 450)
  for (formula in c(y ~ term_trend(v) + u, y ~ term_fused(f))) {
    args <- list(formula = formula, data = data, foldid = foldid)
    cv <- suppressWarnings(cv_of(args))
    whole <- suppressWarnings(cv_of(args, rho_end = 0))
    expect_same_choices(cv, whole)
    expect_false(identical(cv$rho, whole$rho))
  }
})

test_that("a trend on thousands of values is scored as its folds' own fits are", {
  data <- curve_data(3200)
  foldid <- rep_len(1:3, 3200)
  cv <- classo_cv(y ~ term_trend(v), data, foldid = foldid)
  error_at <- function(rho) {
    sum(vapply(1:3, function(fold) {
      test <- foldid == fold
      fit <- classo(y ~ term_trend(v), data[!test, ], rho = rho * mean(!test))
      sum((data$y[test] - predict(fit, data[test, ]))^2)
    }, 0)) / nrow(data)
  }
  expect_equal(min(cv$cvm), error_at(cv$rho_min), tolerance = 1e-8)
  expect_lt(min(cv$cvm), min(vapply(cv$rho_min * c(0.5, 0.9, 1.1, 2), error_at, 0)))
  direct <- classo(y ~ term_trend(v), data, rho = 1.234)
  expect_equal(predict(cv, rho = 1.234), predict(direct), tolerance = 1e-8)
})

test_that("a shape without its fold's idle values is the shape of the training rows", {
  data <- curve_data(150)
  # The first fold holds out the anchor.
  foldid <- (rank(data$v) - 1) %% 3 + 1
  formula <- y ~ term_trend(v, shape = c("increasing", "concave")) + u
  rho <- c(1, 0.01)
  errors <- lapply(1:3, function(fold) {
    fit <- classo(formula, data[foldid != fold, ], rho = rho * 2 / 3)
    colSums((data$y[foldid == fold] - predict(fit, data[foldid == fold, ]))^2)
  })
  cv <- suppressWarnings(classo_cv(formula, data, foldid = foldid, rho = rho))
  expect_equal(cv$cvm, unname(Reduce(`+`, errors)) / 150, tolerance = 1e-8)
})

test_that("a monotone effect of thousands of values is isotonic regression of what is left", {
  data <- curve_data(6000)
  formula <- y ~ term_trend(v, shape = "increasing", penalty_factor = 0) + u
  fit <- classo(formula, data, rho = 0, control = classo_control(max_memory = 5e7))
  slope <- coef(fit)[["u"]]
  sorted <- order(data$v)
  left <- (data$y - slope * data$u)[sorted]
  expect_equal(unname(fitted(fit) - slope * data$u)[sorted], isoreg(left)$yf, tolerance = 1e-9)
  expect_equal(sum(residuals(fit) * data$u), 0, tolerance = 1e-8)
})

test_that("the balance of a long trend is checked without a dense matrix of its order", {
  term <- list(positions = seq_len(6e4), order = 1L, anchored = FALSE)
  x <- Matrix::sparseMatrix(1:6e4, 1:6e4, x = 1)
  noise <- trend_noise(term, x, rep(1, 6e4), penalty_trend(6e4)[, ])
  # A hinge at the middle, less its best line, has a standard deviation of n / sqrt(192).
  expect_equal(noise$scale, 6e4 / sqrt(192), tolerance = 1e-3)
})

test_that("folds on two threads give the serial result", {
  args <- wide_problem(350, 700, 6)
  threads <- classo_control(threads = 2)
  for (more in list(list(), list(family = "huber", rho = c(60, 30, 15)))) {
    fields <- c("rho", "cvm", "cvsd", "rho_min", "rho_1se")
    serial <- suppressWarnings(cv_of(c(args, more)))
    shared <- suppressWarnings(cv_of(c(args, more), control = threads))
    expect_equal(unclass(shared)[fields], unclass(serial)[fields], tolerance = 1e-10)
  }
})
