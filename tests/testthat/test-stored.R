# Results that were saved in format 1 must stay readable.
stored <- readRDS(test_path("fixtures", "stored-1.rds"))
zero_sum <- lm(Fertility ~ I(Agriculture - Catholic) + I(Education - Catholic), swiss)
expected <- c(coef(zero_sum), -sum(coef(zero_sum)[-1]))

test_that("stored results give their coefficients, predictions and multipliers", {
  for (result in stored[c("path", "fit", "cv", "select")]) {
    expect_close(coef(result, rho = 0), expected)
    expect_close(predict(result, swiss, rho = 0), fitted(zero_sum))
    expect_close(
      multipliers(result, rho = 0)$equality,
      sum(swiss$Catholic * residuals(zero_sum)),
      1e-7
    )
    expect_output(print(summary(result)), "1 of 1 bind")
  }
  expect_close(coef(stored$select), expected)
  expect_setequal(with(tidy(stored$stability), term[selected]), stored$stability$selected)
})

test_that("stored fits of many responses give each of them", {
  each <- readRDS(test_path("fixtures", "stored-each-1.rds"))
  expect_close(coef(each)[, "Fertility"], expected)
  expect_close(predict(each, swiss)[, "Fertility"], fitted(zero_sum))
  expect_close(residuals(each[["Fertility"]]), residuals(zero_sum))
  expect_output(print(summary(each[[2]])), "1 of 1 bind")
})

test_that("stored moments and transformations can be fitted", {
  merged <- c(stored$moments, stored$moments)
  expect_close(coef(classo(merged, A = rep(1, 3), intercept = TRUE, rho = 0)), expected)
  expect_close(coef(classo(stored$genlasso, rho = 2)), c(2.5, 2.5, 4))
})

test_that("a result is plain data, and one from a later format is refused", {
  path <- classo_path(as.matrix(swiss[-1]), swiss$Fertility, constraints = con_increasing())
  expect_true(methods::validObject(path$beta, complete = TRUE))
  expect_identical(unserialize(serialize(path, NULL)), path)
  path$version <- path$version + 1L
  expect_input_error(coef(path), "update the package")
})
