test_that("under a shape alone, gaps at the ends continue the fit", {
  y <- replace(as.vector(nhtemp), c(1, 2, 30, 60), NA)
  rising <- classo(NULL, y, constraints = con_increasing(), rho = 0)
  expected <- isoreg(na.omit(y))$yf
  expect_close(fitted(rising)[-c(1, 2, 30, 60)], expected)
  expect_close(fitted(rising)[c(1, 2, 60)], expected[c(1, 1, 56)])
  expect_close(predict(rising, c(-5, 1)), expected[c(1, 1)])
  concave <- fitted(classo(NULL, presidents, constraints = con_concave(), rho = 0))
  expect_close(concave[1], 2 * concave[2] - concave[3])
})

test_that("the cross-validated error of an isotonic fit does not depend on the data's level", {
  error <- function(y) classo_cv(NULL, y, constraints = con_increasing(), rho = 0)$cvm
  expect_close(error(nhtemp), error(nhtemp - 51))
})

test_that("at rho = 0 a trend's gaps are where the path leads them", {
  D <- penalty_trend(120)
  limit <- fitted(classo_path(NULL, presidents, D = D), rho = 0)
  fit <- fitted(classo(NULL, presidents, D = D, rho = 0))
  expect_close(sum(abs(D %*% fit)), sum(abs(D %*% limit)), 1e-4)
})

test_that("an intercept that would undo a signal's bounds is reported", {
  fit <- function(...) classo(NULL, discoveries, D = penalty_fused(100), rho = 8, ...)
  expect_warning(fit(family = "poisson", upper = log(4)), class = "conlasso_warning_model")
  expect_close(max(fitted(fit(family = "poisson", upper = log(4), intercept = FALSE))), 4)
  expect_no_warning(fit(family = "poisson", constraints = con_decreasing()))
})

test_that("tables give a signal's changes on its own axis", {
  fit <- classo(NULL, Nile, D = penalty_fused(100), rho = 1000)
  changes <- summary(fit)$terms$signal
  expect_equal(changes$knot, 1899)
  expect_close(changes$change, diff(fitted(fit))[28])
  expect_equal(augment(fit)$.position, 1871:1970)
})

test_that("an image's bounds may have its shape", {
  image <- volcano[1:6, 1:5]
  ceiling <- image - (row(image) > 3)
  fit <- classo(NULL, image, D = penalty_grid(6, 5), upper = ceiling, rho = 0)
  expect_close(fitted(fit), ceiling)
})
