# Inputs that break other tools. Each is solved by every method that applies, and certified by the
# checker in helper-optimality.R.

test_that("a noiseless factorial design with an unpenalised constant is solved at every kink", {
  x <- cbind(1, as.matrix(expand.grid(a = c(-1, 1), b = c(-1, 1), c = c(-1, 1))))
  args <- list(
    x = x,
    y = drop(x %*% c(3, 2, -2, 1)),
    A = c(0, 1, 1, 1),
    b = 0,
    C = rbind(c(0, 0, 0, -1), c(0, 1, 0, 0)),
    d = c(0, 1.5),
    penalty_factor = c(0, 1, 1, 1)
  )
  kinks <- call_with(classo_path, args)$rho
  rho <- c(kinks, head(kinks, -1) + diff(kinks) / 2)
  expected <- vapply(rho, quadprog_solution, numeric(4), args = args)
  for (fit in expect_solved(args, rho)) {
    expect_close(coef(fit, rho = rho), expected, 1e-7)
  }
})

test_that("columns with exactly equal correlation enter together", {
  x <- rbind(diag(5), 1)
  args <- list(x = x, y = c(2, 2, 2, 2, -1, 1), lower = -0.5)
  for (fit in expect_solved(args, c(3, 2.9, 1, 0))) {
    expect_close(coef(fit, rho = 2.9), c(rep(0.1 / 5, 4), 0))
  }
})

test_that("near-duplicate columns are certified down to tiny rho, or flagged", {
  data <- random_data(20, 5)
  rho <- 10^c(1, -2, -5, -9)
  for (gap in 10^c(-6, -8, -10, -12)) {
    args <- list(
      x = unname(cbind(data$x, data$x[, 1:2] + gap * rnorm(40))),
      y = data$y,
      A = rep(1, 7)
    )
    for (method in c("path", "auto", "qp", "admm")) {
      warnings <- capture_warnings(fit <- solve_each_way(args, rho, method)[[1]])
      certified <- if (method == "path") {
        rho[rho >= min(fit$rho[fit$status == "optimal"])]
      } else {
        rho[fit$status == "optimal"]
      }
      expect_true(all(rho[1:2] %in% certified), label = paste(method, gap))
      expect_true(length(certified) == 4 || length(warnings) > 0)
      expect_kkt(fit, args, certified, label = paste(method, gap))
    }
  }
})

test_that("sign constraints on a random design are solved", {
  for (n in c(12, 60)) {
    args <- c(random_data(n, 20, seed = n)[c("x", "y")], list(C = diag(rep(c(-1, 1), 10))))
    expect_solved(args, c(10, 1, 0.01))
  }
})

test_that("a zero or constant response is solved", {
  x <- random_data(15, 4)$x
  for (fit in expect_solved(list(x = x, y = numeric(15), A = rep(1, 4)), c(1, 0))) {
    expect_identical(unname(coef(fit, rho = 1)), numeric(4))
  }
  expect_solved(list(x = x, y = numeric(15), A = 1:4, b = 1), c(1, 0))
  for (fit in expect_solved(list(x = x, y = rep(0.1, 15), intercept = TRUE), c(1, 0))) {
    expect_close(coef(fit, rho = 0), c(0.1, 0, 0, 0, 0), 1e-14)
  }
})

test_that("with no penalty anywhere the fit is least squares at every rho", {
  data <- random_data(15, 4)
  fits <- expect_solved(list(x = data$x, y = data$y, penalty_factor = 0), c(100, 0))
  expect_identical(fits$path$rho, 0)
  for (fit in fits) {
    expect_close(coef(fit, rho = 100), qr.solve(data$x, data$y))
  }
})

test_that("rows of weight zero play no part", {
  data <- random_data(20, 4)
  options <- list(A = rep(1, 4), intercept = TRUE, standardize = TRUE)
  expected <- call_with(classo, options, x = data$x[1:12, ], y = data$y[1:12], rho = 2)
  args <- c(list(x = data$x, y = replace(data$y, 20, 1e12), weights = rep(1:0, c(12, 8))), options)
  for (fit in expect_solved(args, 2)) {
    expect_equal(coef(fit, rho = 2), coef(expected))
    expect_equal(logLik(fit, rho = 2), logLik(expected))
  }
})

test_that("one column or one row is enough", {
  for (fit in expect_solved(list(x = c(1, 2, 2), y = c(3, 3, 0), upper = 0.9), c(4.5, 0))) {
    expect_close(coef(fit, rho = c(4.5, 0)), c(0.5, 0.9))
  }
  for (fit in expect_solved(list(x = rbind(c(1, 4, -2)), y = 8), c(16, 1))) {
    expect_close(coef(fit, rho = 16), c(0, 1, 0))
  }
  expect_solved(list(x = rbind(c(1, 4, -2)), y = 8, A = rep(1, 3), intercept = TRUE), c(1, 0))
  expect_solved(list(x = NULL, y = 3), c(1, 0))
})

test_that("integer and logical matrices are solved", {
  set.seed(1)
  counts <- matrix(rpois(60, 1), 12)
  for (x in list(counts, counts > 0, Matrix::Matrix(counts > 0, sparse = TRUE))) {
    expect_solved(list(x = x, y = 1:12, A = rep(TRUE, 5), b = 2L, C = -diag(5)[1:2, ]), c(5, 0.5))
  }
})

test_that("a feasible set that is a single point is found", {
  data <- random_data(15, 4)
  limits <- list(
    list(A = rep(1, 4), b = 1, upper = 0.25),
    list(lower = 0.25, upper = 0.25),
    list(C = rbind(diff(diag(4)), c(1, 0, 0, 0), c(0, 0, 0, -1)), d = c(0, 0, 0, 0.25, -0.25))
  )
  for (limit in limits) {
    for (fit in expect_solved(c(data[c("x", "y")], limit), c(5, 0))) {
      expect_close(coef(fit, rho = c(5, 0)), rep(0.25, 8), 1e-12)
      expect_true(all(fit$df == 0))
    }
  }
})

test_that("scaled, redundant and empty rows change neither the fit nor its df", {
  data <- random_data(25, 5)
  A <- rbind(1, c(1, -1, 0, 0, 2))
  C <- rbind(c(1, 0, 1, 0, 0), c(0, -1, 0, 1, 0))
  plain <- list(x = data$x, y = data$y, A = A, b = c(1, 2), C = C, d = c(1.5, 0.5))
  expected <- vapply(c(10, 1), quadprog_solution, numeric(5), args = plain)
  mix <- rbind(c(1e-8, 0), c(0, 1e8), c(3, 3), c(1, 0), 0)
  messy <- list(
    x = data$x,
    y = data$y,
    A = mix %*% A,
    b = drop(mix %*% plain$b),
    C = mix %*% C,
    d = drop(mix %*% plain$d)
  )
  fits <- expect_solved(messy, c(10, 1))
  for (fit in fits) {
    expect_close(coef(fit, rho = c(10, 1)), expected, 1e-8)
  }
  tight <- colSums(abs(expected) < 1e-9) + colSums(abs(C %*% expected - plain$d) < 1e-9)
  for (fit in fits[-1]) {
    expect_equal(fit$df, 5 - 2 - tight)
  }
})

test_that("constraints that miss by a millionth of their scale are infeasible", {
  data <- random_data(15, 4)
  for (scale in c(1e-6, 1, 1e6)) {
    limits <- list(
      list(A = rep(1, 4), b = scale * (1 + 1e-6), upper = scale / 4),
      list(A = rbind(1:4, 1:4), b = scale * c(1, 1 + 1e-6)),
      list(C = rbind(1:4, -(1:4)), d = scale * c(1, -1 - 1e-6))
    )
    for (limit in limits) {
      for (method in c("path", "auto", "qp", "admm")) {
        expect_error(
          solve_each_way(c(data[c("x", "y")], limit), 1, method),
          class = "conlasso_error_infeasible"
        )
      }
    }
  }
})

test_that("D may be the identity, or have zero, repeated or no rows", {
  data <- random_data(25, 5)
  expected <- quadprog_solution(list(x = data$x, y = data$y, penalty_factor = c(2, 1, 1, 1, 1)), 4)
  for (D in list(diag(c(2, 1, 1, 1, 1)), rbind(diag(5), 0, diag(5)[1, ]))) {
    fits <- expect_solved(list(x = data$x, y = data$y, D = D), 4)
    for (fit in c(fits, list(classo_path(genlasso_as_classo(data$x, data$y, D))))) {
      expect_close(coef(fit, rho = 4), expected)
    }
  }
  expect_solved(list(x = data$x, y = data$y, D = diff(diag(5))[c(1:4, 2, 2), ]), c(10, 1))
  for (fit in solve_each_way(list(x = data$x, y = data$y, D = matrix(0, 0, 5)), 4)) {
    expect_close(coef(fit, rho = 4), qr.solve(data$x, data$y))
  }
})

test_that("a general D is solved with x of condition number 1e8", {
  set.seed(1)
  orthogonal <- function(n) qr.Q(qr(matrix(rnorm(n * 8), n)))
  x <- orthogonal(30) %*% (10^seq(0, -8, length.out = 8) * orthogonal(8))
  args <- list(x = x, y = drop(x %*% rnorm(8)) + rnorm(30, sd = 0.01), D = matrix(rnorm(80), 10))
  rho <- c(1e-2, 1e-4, 1e-6)
  fits <- expect_solved(args, rho, c("auto", "qp", "admm"))
  expect_kkt(call_with(classo_path, args, rho_end = 1e-6), args, rho)
  transformed <- classo(call_with(genlasso_as_classo, args), rho = rho)
  expect_equal(
    squared_objective(args, coef(transformed), rho),
    fits$auto$objective,
    ignore_attr = TRUE
  )
})

test_that("cubic trend filtering at n = 500 is solved", {
  set.seed(1)
  at <- seq(0, 1, length.out = 500)
  args <- list(x = NULL, y = sin(8 * at) + rnorm(500, sd = 0.2), D = penalty_trend(500, order = 3))
  expect_no_warning(path <- call_with(classo_path, args, rho_end = 1e4))
  expect_close(coef(path, rho = 2 * path$rho[1]), fitted(lm(args$y ~ poly(at, 3))), 1e-7)
  rho <- c(1e5, 1e4)
  for (fit in c(list(path), expect_solved(args, rho, c("auto", "qp", "admm")))) {
    expect_close(coef(fit, rho = rho), coef(path, rho = rho), 1e-6)
    # Summing the residuals four times inverts t(D), which gives the dual without the package.
    dual <- Reduce(function(sum, k) cumsum(sum), 1:4, args$y - coef(fit, rho = 1e4))[1:496]
    expect_equal(max(abs(dual)), 1e4, tolerance = 1e-4)
  }
})

test_that("with standardize, constraints hold in the user's units", {
  data <- random_data(30, 5)
  x <- sweep(data$x, 2, c(1e-3, 1, 100, 5, 0.1), "*")
  args <- list(
    x = x,
    y = data$y,
    weights = data$weights,
    A = c(0, 1, 1, 1, 1),
    b = -1,
    lower = -1.2,
    upper = c(500, 1, 1, 1, 0.05),
    standardize = TRUE,
    intercept = TRUE
  )
  for (fit in expect_solved(args, c(20, 2))) {
    expect_identical(coef(fit, rho = 2)[["v1"]], 500)
    expect_close(sum(coef(fit, rho = 2)[3:6]), -1, 1e-12)
  }
})
