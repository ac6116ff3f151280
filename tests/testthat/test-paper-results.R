test_that("on the warming data the ordered path ends at isotonic regression", {
  y <- paper_file("warming")$anomaly
  path <- classo_path(NULL, y, constraints = con_increasing())
  expect_close(coef(path, rho = 0), isoreg(y)$yf, 1e-10)
})

test_that("on the microbiome data the zero-sum path starts at half the range of X'y", {
  data <- paper_file("microbiome")
  path <- classo_path(data$x, data$y, constraints = con_sum(0))
  expect_equal(round(path$rho[1], 2), 844.47)
  expect_equal(path$rho[1], diff(range(crossprod(data$x, data$y))) / 2, tolerance = 1e-12)
})

test_that("on the microbiome data the fit is zeroSum's, and the objective never worse", {
  data <- paper_file("microbiome")
  peer <- read_fixture("peers.json")$zerosum_microbiome
  path <- classo_path(data$x, data$y, constraints = con_sum(0), intercept = TRUE)
  theirs <- rbind(peer$intercept, t(peer$beta))
  args <- list(x = cbind(1, data$x), y = data$y, penalty_factor = c(0, rep(1, 160)))
  expect_close(fitted(path, rho = peer$rho), args$x %*% theirs, 1e-3)
  ours <- squared_objective(args, coef(path, rho = peer$rho), peer$rho)
  expect_lte(max(ours / squared_objective(args, theirs, peer$rho)), 1 + 1e-12)
})

test_that("on the CGH data both routes give genlasso's sparse fused lasso", {
  y <- paper_file("tumor")
  peer <- read_fixture("peers.json")$genlasso_sparse_fused
  D <- penalty_fused(length(y), sparsity = 1)
  direct <- classo_path(NULL, y, D = D, rho_end = min(peer$rho))
  expect_close(coef(direct, rho = peer$rho), t(peer$beta), 1e-7)
  expect_close(coef(classo(NULL, y, D = D, rho = peer$rho)), t(peer$beta), 1e-7)
  transformed <- classo(genlasso_as_classo(NULL, y, D), rho = peer$rho)
  expect_close(coef(transformed), t(peer$beta), 1e-7)
})

test_that("on the CGH data the fused path has genlasso's 989 kinks", {
  y <- paper_file("tumor")
  peer <- read_fixture("peers.json")$genlasso_fused
  path <- classo_path(NULL, y, D = penalty_fused(length(y)))
  expect_close(path$rho[path$rho > 0], peer$kinks, 1e-7)
  expect_close(coef(path, rho = peer$rho), t(peer$beta), 1e-7)
})

test_that("the mean degrees of freedom are the covariance of fitted values with y", {
  data <- random_data(n = 20, p = 8)
  limits <- list(
    equalities = list(A = rbind(1, c(1, 1, 0, 0, -1, 0, 0, 0)), b = c(1, 0)),
    inequalities = list(C = rbind(diff(diag(8))[3:6, ], 1), d = c(0, 0, 0, 0, 1))
  )
  for (name in names(limits)) {
    set.seed(2)
    rho <- c(8, 2)
    centre <- fitted(call_with(classo, limits[[name]], x = data$x, y = data$signal, rho = rho))
    draws <- replicate(1500, {
      noise <- rnorm(20)
      fit <- call_with(classo, limits[[name]], x = data$x, y = data$signal + noise, rho = rho)
      colSums((fitted(fit) - centre) * noise) - fit$df
    })
    error <- apply(draws, 1, sd) / sqrt(ncol(draws))
    expect_lt(max(error), 0.1)
    expect_lt(max(abs(rowMeans(draws)) / error), 3, label = name)
  }
})
