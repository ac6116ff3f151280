# Where the lasso's rho_max is zero or tiny, the elastic net's quadratic part may still move the
# solution.

simplex_args <- function(family = "gaussian", ...) {
  args <- c(family_data(family), list(A = rep(1, 6), b = 1, lower = 0, alpha = 0.5))
  utils::modifyList(args, list(...))
}

says_idle <- function(object) {
  any(grepl("no effect", utils::capture.output(print(object))))
}

# The default grid runs from next to `limit` to next to the fit without a penalty, and the path
# reaches as high.
expect_whole_range <- function(args, limit, label = NULL) {
  fit <- expect_no_warning(call_with(classo, args))
  path <- expect_no_warning(call_with(classo_path, args))
  slopes <- function(fit, rho) utils::tail(drop(coef(fit, rho = rho)), length(limit))
  free <- slopes(call_with(classo, args, rho = 1e-3 * min(fit$rho)), NULL)
  whole <- max(abs(free - limit))
  expect_length(fit$rho, 100)
  expect_close(slopes(fit, fit$rho[1]), limit, 0.03 * whole, label)
  expect_close(slopes(fit, fit$rho[100]), free, 0.03 * whole, label)
  strides <- vapply(1:99, \(at) max(abs(diff(t(coef(fit, rho = fit$rho[at + 0:1]))))), 0)
  expect_gt(sum(strides > 0.005 * whole), 10, label)
  expect_close(slopes(path, path$rho[1]), limit, 0.03 * whole, label)
  expect_close(slopes(path, fit$rho[50]), slopes(fit, fit$rho[50]), 1e-6 * whole, label)
  expect_false(says_idle(fit) || says_idle(path) || says_idle(summary(path)), label)
}

test_that("the elastic net on a simplex is a ridge under the same constraints", {
  skip_if_not_installed("quadprog")
  args <- simplex_args(weights = NULL)
  ridged <- function(rho) {
    hessian <- (crossprod(args$x) + diag(rho / 2, 6)) / (1 + rho)
    slopes <- crossprod(args$x, args$y) / (1 + rho)
    quadprog::solve.QP(hessian, slopes, cbind(1, diag(6)), c(1, numeric(6)), 1)$solution
  }
  for (fit in list(call_with(classo, args), call_with(classo_path, args))) {
    expect_gt(length(fit$rho), 3)
    expect_close(coef(fit), vapply(fit$rho, ridged, numeric(6)), 1e-7)
  }
  path <- call_with(classo_path, args)
  kinks <- path$rho[-c(1, length(path$rho))]
  sizes <- function(rho) colSums(vapply(rho, ridged, numeric(6)) > 1e-9)
  expect_true(all(sizes(1.001 * kinks) != sizes(0.999 * kinks)))
})

test_that("the range is whole for every family and every alpha", {
  for (family in c("gaussian", "binomial", "poisson", "cox", "huber")) {
    for (alpha in c(0, 0.5, 0.999)) {
      expect_whole_range(simplex_args(family, alpha = alpha), rep(1 / 6, 6), paste(family, alpha))
    }
  }
  args <- simplex_args("multinomial")
  fit <- call_with(classo, args)
  expect_close(split_coefficients(fit, fit$rho[1])$beta, rep(1 / 6, 18), 0.02)
  expect_kkt(fit, args, fit$rho[c(1, 50, 100)])
})

test_that("the range is whole wherever the l1 part is constant, or nearly", {
  even <- rep(1 / 6, 6)
  base <- simplex_args()
  groups <- rbind(rep(1:0, c(2, 4)), rep(0:1, c(2, 4)))
  expect_whole_range(simplex_args(A = groups, b = c(1, 1)), rep(c(1 / 2, 1 / 4), c(2, 4)), "groups")
  expect_whole_range(simplex_args(lower = 0.05), even, "bounds")
  expect_whole_range(simplex_args(lower = -Inf, upper = 0, b = -2), -2 * even, "negative")
  expect_whole_range(simplex_args(lower = -1e-7), even, "tiny short sales")
  expect_whole_range(simplex_args(penalty_factor = 1 + 1e-7 * 1:6), even, "nearly equal factors")
  expect_whole_range(simplex_args(penalty_factor = 1:6, A = 1:6), rep(1 / 21, 6), "unequal factors")
  expect_whole_range(simplex_args(penalty_center = -(1:6) / 100), even + (3.5 - 1:6) / 100)
  factors <- 1 + 1:6 / 1000
  expect_whole_range(simplex_args(penalty_factor = factors, alpha = 0), proportions(1 / factors))
  expect_whole_range(simplex_args(y = 1e6 * base$y), even, "a steep loss")
  expect_whole_range(simplex_args(x = 1e-4 * base$x, y = 1e-4 * base$y), even, "small data")
  expect_whole_range(simplex_args(x = scale(base$x), weights = NULL, standardize = TRUE), even)
  expect_whole_range(list(x = base$x, y = 1e-9 * base$y, alpha = 0), numeric(6), "a plain ridge")
  limits <- base[c("A", "b", "lower", "alpha")]
  expect_whole_range(c(list(x = NULL, y = 1:6 / 10), limits), even, "a signal")
  moments <- classo_moments(base$x, base$y)
  expect_whole_range(c(list(x = moments), limits), even, "moments")
})

test_that("a wide design's grid goes as deep as the solution moves", {
  data <- random_data(15, 40)
  args <- list(x = data$x, y = data$y, A = rep(1, 40), b = 1, lower = 0, alpha = 0.5)
  expect_whole_range(args, rep(1 / 40, 40))
  expect_true(has_default_grid(call_with(classo, args)))
})

test_that("rho is chosen from that range", {
  data <- random_data(100, 12)
  y <- rowMeans(data$x) + rnorm(100)
  args <- list(x = data$x, y = y, constraints = con_simplex(), alpha = 0.5)
  error <- function(object) max(abs(coef(object) - 1 / 12))
  unpenalised <- error(call_with(classo, args, rho = 0))
  cv <- expect_no_warning(call_with(classo_cv, args))
  expect_lt(error(cv), unpenalised / 2)
  expect_false(says_idle(cv))
  path <- call_with(classo_path, args)
  expect_lt(error(classo_select(path, "bic")), unpenalised / 2)
  expect_gt(max(allow_cut_off(call_with(classo_stability, args, nsubsamples = 4))$rho), 0)
  drawn <- solution_kind(path)$drawn(path, "log", NULL)
  expect_close(coef(path, rho = max(drawn)), rep(1 / 12, 12), 0.03 * unpenalised)
  expect_gt(length(plotted_text(path)), 0)
})

test_that("rho is said to have no effect when it has none", {
  x <- random_data()$x
  idle <- list(
    lasso = simplex_args(alpha = 1),
    unpenalised = simplex_args(penalty_factor = 0),
    single_point = simplex_args(lower = 1 / 6),
    at_the_bounds = list(x = x, y = drop(x %*% rep(-1, 6)), lower = 1, alpha = 0.5),
    equal_already = list(x = x, y = rowMeans(x), constraints = con_simplex(), alpha = 0.5)
  )
  for (args in idle) {
    for (fit in list(call_with(classo, args), call_with(classo_path, args))) {
      expect_identical(fit$rho, 0)
      expect_true(says_idle(fit))
      expect_close(coef(fit), coef(call_with(classo, args, rho = 100)))
    }
  }
})

test_that("the lasso's range is kept where it holds most of the move", {
  data <- random_data()
  slopes <- crossprod(data$x, data$y)
  top <- function(...) classo(data$x, data$y, ...)$rho[1]
  expect_equal(top(alpha = 0.5), max(abs(slopes)) / 0.5)
  expect_equal(top(alpha = 0), max(abs(slopes)) / 1e-3)
  expect_equal(top(alpha = 0.5, lower = 0.1), top(lower = 0.1) / 0.5)
  expect_equal(top(alpha = 0.5, A = rep(1, 6), b = 1), top(A = rep(1, 6), b = 1) / 0.5)
})
