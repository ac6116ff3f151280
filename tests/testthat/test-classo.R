test_that("without constraints the fit is glmnet's", {
  skip_if_not_installed("glmnet")
  data <- random_data(50, 8)
  rho <- c(40, 10, 1)
  for (standardize in c(FALSE, TRUE)) {
    peer <- peer_glmnet(
      data$x,
      data$y,
      weights = data$weights,
      offset = data$x[, 8],
      standardize = standardize,
      lambda = rho / sum(data$weights),
      thresh = 1e-20
    )
    args <- list(
      x = data$x,
      y = data$y,
      weights = data$weights,
      offset = data$x[, 8],
      intercept = TRUE,
      standardize = standardize
    )
    for (fit in solve_each_way(args, rho)) {
      expect_close(coef(fit, rho = rho), as.matrix(coef(peer)), 1e-8)
    }
  }
})

test_that("the elastic net is glmnet's when y has unit variance", {
  skip_if_not_installed("glmnet")
  data <- random_data(30, 50)
  y <- data$y / sqrt(mean((data$y - mean(data$y))^2))
  rho <- c(10, 2)
  peer <- peer_glmnet(data$x, y, alpha = 0.4, lambda = rho / 30, thresh = 1e-20)
  args <- list(x = data$x, y = y, alpha = 0.4, intercept = TRUE, standardize = TRUE)
  for (fit in solve_each_way(args, rho, c("auto", "qp", "admm"))) {
    expect_close(coef(fit), as.matrix(coef(peer)), 1e-7)
  }
})

test_that("at rho = 0 the fit is lm's", {
  data <- random_data()
  peer <- lm(data$y ~ data$x, weights = data$weights)
  args <- c(data[c("x", "y", "weights")], intercept = TRUE)
  for (fit in solve_each_way(args, 0)) {
    expect_close(coef(fit, rho = 0), coef(peer), 1e-10)
  }
})

test_that("with constraints the fit is quadprog's", {
  data <- random_data(30, 5)
  args <- c(
    data[c("x", "y", "weights")],
    list(
      A = c(1, 1, 0, 1, 0),
      b = 1,
      C = rbind(c(1, 0, 1, 0, 0), c(0, -1, 0, 0, 1)),
      d = c(2, 0.5),
      penalty_factor = c(1, 2, 0, 1, 0.5),
      ridge = 0.3
    )
  )
  rho <- c(60, 10, 0)
  expected <- vapply(rho, quadprog_solution, numeric(5), args = args)
  for (fit in expect_solved(args, rho)) {
    expect_close(coef(fit, rho = rho), expected, 1e-8)
  }
  expect_close(
    call_with(classo, args, rho = rho)$objective,
    squared_objective(args, expected, rho),
    1e-7
  )
})

test_that("the elastic net is optimal under constraints", {
  args <- c(random_data(20, 30)[c("x", "y")], list(A = rep(1, 30), b = 1, lower = -0.5))
  for (alpha in c(0.5, 0)) {
    expect_solved(c(args, alpha = alpha), c(20, 1), c("auto", "qp", "admm"))
  }
})

test_that("the default grid runs down from the exact rho_max", {
  tall <- random_data(40, 6)
  top <- max(abs(crossprod(tall$x, tall$y)))
  expect_equal(classo(tall$x, tall$y)$rho, top * 1e-4^(0:99 / 99))
  expect_equal(classo(tall$x, tall$y, alpha = 0.5)$rho[1], 2 * top)
  expect_equal(classo(tall$x, tall$y, alpha = 0)$rho[1], 1000 * top)
  wide <- random_data(10, 20)
  top <- diff(range(crossprod(wide$x, wide$y))) / 2
  expect_equal(classo(wide$x, wide$y, A = rep(1, 20))$rho, top * 0.01^(0:99 / 99))
})

test_that("rho is stored decreasing, and read back in the order asked", {
  y <- c(3, -1, 0.5)
  fit <- classo(NULL, y, rho = c(0.75, 2, 0, 2))
  expect_identical(fit$rho, c(2, 0.75, 0))
  expect_close(coef(fit, rho = c(0, 2, 0.75)), cbind(y, c(1, 0, 0), c(2.25, -0.25, 0)), 1e-14)
  expect_input_error(coef(fit, rho = 1), "classo(..., rho = 1)")
})

test_that("a path is exact between kinks, constant above them and silent below its end", {
  y <- c(3, -1, 0.5, 2)
  path <- classo_path(NULL, y, upper = 1.7, rho_end = 0.25)
  expect_equal(path$rho, c(3, 2, 1.3, 1, 0.5, 0.3, 0.25))
  for (rho in c(100, 2.2, 1.1, 0.7, 0.26)) {
    expect_close(coef(path, rho = rho), pmin(sign(y) * pmax(abs(y) - rho, 0), 1.7), 1e-14)
  }
  expect_identical(coef(path, rho = 0.7)[c(1, 3)], c(x1 = 1.7, x3 = 0))
  expect_identical(coef(path, rho = 2 * (1 - 1e-14))[[4]], 0)
  expect_input_error(coef(path, rho = 0.1), "rho_end")
})

test_that("max_df ends the path early, without a warning", {
  data <- random_data(30, 10)
  whole <- classo_path(data$x, data$y)
  expect_no_warning(short <- classo_path(data$x, data$y, max_df = 4))
  expect_equal(short$rho, whole$rho[seq_along(short$rho)])
  expect_lte(max(short$df), 4)
  expect_gte(max(short$df), 3)
  expect_output(print(short), "max_df")
  expect_input_error(coef(short, rho = 0), "max_df")
})

test_that("on a simplex rho has no effect, and printing says so", {
  data <- random_data(30, 4)
  path <- classo_path(data$x, data$y, constraints = con_simplex())
  expect_identical(path$rho, 0)
  expect_output(print(path), "no effect")
  expected <- quadprog_solution(list(x = data$x, y = data$y, A = rep(1, 4), b = 1, C = -diag(4)), 0)
  expect_close(coef(path, rho = 50), expected)
  expect_identical(classo(data$x, data$y, constraints = con_simplex())$rho, 0)
})

test_that("an identity design of 100,000 rows is never built", {
  set.seed(1)
  y <- rnorm(1e5) + seq(0, 3, length.out = 1e5)
  control <- classo_control(max_memory = 5e8)
  fit <- classo(NULL, y, rho = 2, lower = -0.5, control = control)
  expect_close(fitted(fit), pmax(sign(y) * pmax(abs(y) - 2, 0), -0.5), 1e-12)
})

test_that("an iteration limit gives a warning and a status", {
  data <- random_data(30, 10)
  control <- classo_control(polish = FALSE, max_iter = 2)
  warning <- expect_warning(
    fit <- classo(data$x, data$y, A = rep(1, 10), rho = 3, method = "admm", control = control),
    "rho = 3",
    class = "conlasso_warning_accuracy"
  )
  expect_identical(warning$rho, 3)
  expect_identical(fit$status, "iteration_limit")
  expect_equal(fit$iterations, 2)
  expect_output(print(fit), "Not certified")
})

test_that("ADMM takes its constraints from a projection", {
  data <- random_data(30, 5)
  solve_with <- function(projection) {
    control <- classo_control(
      projection = projection,
      abs_tol = 1e-9,
      rel_tol = 1e-9,
      max_iter = 1e5
    )
    classo(data$x, data$y, rho = 2, method = "admm", control = control)
  }
  fit <- solve_with(function(beta) beta - mean(beta))
  expect_close(coef(fit), quadprog_solution(list(x = data$x, y = data$y, A = rep(1, 5)), 2), 1e-6)
  expect_output(print(fit), "projection")
  expect_input_error(solve_with(function(beta) stop("100% {broken}")), "100% {broken}")
  expect_input_error(solve_with(function(beta) beta[-1]), "one value per coefficient (5), not 4")
  expect_input_error(solve_with(function(beta) beta * NA), "finite")
})

test_that("ADMM reaches the same answer with a fixed tau", {
  args <- c(random_data(30, 5)[c("x", "y")], list(A = rep(1, 5)))
  control <- classo_control(
    tau = 0.05,
    polish = FALSE,
    abs_tol = 1e-9,
    rel_tol = 1e-9,
    max_iter = 1e5
  )
  fit <- call_with(classo, args, rho = 2, method = "admm", control = control)
  expect_close(coef(fit), quadprog_solution(args, 2), 1e-6)
})

test_that("threads and progress bars do not change the answer", {
  args <- c(random_data(60, 40)[c("x", "y")], list(A = rep(1, 40)))
  fit <- call_with(classo, args, rho = c(5, 1), control = list(threads = 2, progress = TRUE))
  expect_kkt(fit, args)
})

test_that("the bridge survives gctorture", {
  skip_on_cran()
  x <- Matrix::Matrix(cbind(c(1, 0, 2, 0), c(0, 1, 1, 3)), sparse = TRUE)
  args <- list(x = x, y = c(1, 2, 3, 5), A = c(1, 1), b = 1, C = c(1, 0), d = 0.5)
  problem <- call_with(classo, args, rho = 1)$problem
  control <- c(
    unclass(problem$control)[c("tol", "polish", "threads", "abs_tol", "rel_tol")],
    max_bytes = 1e9
  )
  broken <- replace(problem, "lower", list(c(2, 2)))
  run <- function() {
    list(
      core_path(problem, 0, FALSE, Inf, control),
      core_fit(problem, c(2, 1), FALSE, "auto", NULL, control),
      core_fit(broken, 1, FALSE, "auto", NULL, control)
    )
  }
  expected <- run()
  run()
  gctorture(TRUE)
  tortured <- tryCatch(run(), finally = gctorture(FALSE))
  expect_identical(tortured, expected)
  expect_close(as_compressed(tortured[[2]]$beta, 2)[, 2], quadprog_solution(args, 1))
})
