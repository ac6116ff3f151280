test_that("penalty matrices are the differences that they describe", {
  expect_s4_class(penalty_fused(5), "dgCMatrix")
  expect_equal(as.matrix(penalty_fused(5)), diff(diag(5)))
  expect_equal(as.matrix(penalty_fused(4, 0.5)), rbind(diff(diag(4)), diag(0.5, 4)))
  for (order in 0:3) {
    expect_equal(as.matrix(penalty_trend(8, order)), diff(diag(8), differences = order + 1))
  }
  expect_equal(
    as.matrix(penalty_grid(2, 3)),
    rbind(kronecker(diag(3), diff(diag(2))), kronecker(diff(diag(3)), diag(2)))
  )
  expect_equal(
    as.matrix(penalty_graph(cbind(1:2, c(3, 1)), p = 4)),
    rbind(c(-1, 0, 1, 0), c(1, -1, 0, 0))
  )
  expect_identical(dim(penalty_fused(1)), 0:1)
  expect_identical(dim(penalty_grid(1, 3)), 2:3)
})

test_that("a trend at uneven positions takes divided differences", {
  at <- c(0, 1, 1.5, 4, 5, 9, 10)
  D <- penalty_trend(order = 2, positions = at)
  expect_close(D %*% outer(at, 0:2, "^"), numeric(12), 1e-12)
  expect_close(D %*% at^3, 2 * diff(at, lag = 3), 1e-10)
})

test_that("a graph's named vertices are matched to the columns of x", {
  data <- random_data(20, 4)
  D <- penalty_graph(data.frame(from = c("v4", "v2"), to = c("v1", "v4")))
  fit <- classo(data$x, data$y, D = D, rho = 5)
  expect_kkt(fit, list(x = data$x, y = data$y, D = rbind(c(1, 0, 0, -1), c(0, -1, 0, 1))))
})

test_that("mistakes in penalties are explained", {
  expect_input_error(penalty_fused(2.5), "whole number")
  expect_input_error(penalty_fused(3, -1), "`sparsity`")
  expect_input_error(penalty_trend(3, positions = c(1, 1, 2)), "strictly increasing")
  expect_input_error(penalty_trend(4, positions = 1:3), "(4), not 3")
  expect_input_error(penalty_graph(1:4), "two columns")
  expect_input_error(penalty_graph(cbind(0, 1)), "positions from 1")
  expect_input_error(penalty_graph(cbind(1, 5), p = 3), "no less than 5")
})

test_that("the sparse fused lasso is the soft-thresholded fused lasso", {
  set.seed(1)
  y <- rep(c(0, 2, -1), each = 10) + rnorm(30, sd = 0.4)
  fused <- coef(classo(NULL, y, D = penalty_fused(30), rho = 1))
  expected <- sign(fused) * pmax(abs(fused) - 0.5, 0)
  D <- penalty_fused(30, sparsity = 0.5)
  for (fit in list(classo(NULL, y, D = D, rho = 1), classo_path(genlasso_as_classo(NULL, y, D)))) {
    expect_close(coef(fit, rho = 1), expected)
    expect_identical(coef(fit, rho = 1) == 0, expected == 0)
  }
})

test_that("D combines with constraints, weights and an intercept, by every method", {
  args <- c(
    random_data(30, 6)[c("x", "y", "weights")],
    list(
      D = penalty_grid(2, 3, sparsity = 0.3),
      penalty_factor = c(0, 2, rep(1, 11)),
      A = rep(1, 6),
      b = 1,
      C = c(1, 0, 1, 0, 0, 0),
      d = 2,
      lower = -1,
      intercept = TRUE
    )
  )
  expect_solved(args, c(20, 3, 0))
})

test_that("the transformation gives the direct answer in all three cases", {
  data <- random_data(25, 6)
  penalties <- list(penalty_trend(6), penalty_fused(6, 1), penalty_grid(2, 3))
  for (case in 1:3) {
    D <- penalties[[case]]
    transformed <- genlasso_as_classo(data$x, data$y, D)
    expect_identical(transformed$case, case)
    expect_output(print(transformed), paste("case", case))
    expect_identical(nrow(transformed$A), nrow(D) - qr(as.matrix(D))$rank)
    rho <- c(15, 2)
    direct <- classo(data$x, data$y, D = D, rho = rho)
    expect_kkt(direct, list(x = data$x, y = data$y, D = D))
    for (fit in solve_each_way(list(x = transformed), rho)) {
      expect_equal(coef(fit, rho = rho), coef(direct))
      expect_equal(predict(fit, data$x[1:2, ], rho = rho), predict(direct, data$x[1:2, ]))
      expect_equal(residuals(fit, rho = rho), residuals(direct))
      expect_equal(logLik(fit, rho = rho), logLik(direct))
    }
    by_hand <- with(transformed, map %*% coef(classo(x, y, A, b, rho = rho)) + shift)
    expect_close(by_hand, coef(direct))
    expect_equal(classo(transformed, rho = rho)$objective, direct$objective)
  }
})

test_that("a transformed problem refuses arguments that would change its meaning", {
  transformed <- genlasso_as_classo(NULL, c(1, 3, 2), penalty_fused(3))
  expect_input_error(classo(transformed, ridge = 1), "`ridge`")
  expect_input_error(classo(transformed, lower = 0), "`lower`")
  expect_input_error(classo(transformed, intercept = TRUE), "`intercept`")
  expect_input_error(classo_path(transformed, 1:3), "`y`")
  expect_input_error(genlasso_as_classo(NULL, 1:3), "all needed")
  expect_input_error(genlasso_as_classo(NULL, 1, penalty_fused(1)), "no rows")
  expect_input_error(genlasso_as_classo(NULL, 1:3, c(1, NA, 1)), "`D` must be finite")
})

test_that("the default grid is as deep by the transformation as with `D`", {
  y <- c(1, 4, 2, 8)
  D <- penalty_fused(4, sparsity = 1)
  expect_close(classo(genlasso_as_classo(NULL, y, D))$rho, classo(NULL, y, D = D)$rho)
})

test_that("numbers beside names in a table of edges are names as written", {
  D <- penalty_graph(data.frame(from = factor(c("a", "1")), to = c(1, 10)))
  expect_identical(colnames(D), c("a", "1", "10"))
})

test_that("a fit to the transformation says that its equalities are not on beta", {
  path <- classo_path(genlasso_as_classo(NULL, c(1, 4, 2), penalty_fused(3, sparsity = 1)))
  expect_output(print(path), "Solved as a lasso in D %*% beta, under 2 equalities", fixed = TRUE)
})
