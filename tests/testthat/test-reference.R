test_that("with a reference, the unpenalised fit is the Poisson log-linear model's", {
  args <- family_data("multinomial", p = 4)
  offset <- args$x[, 3:1] / 3
  fit <- call_with(classo, args, reference = "b", offset = offset, rho = 0)
  long <- kronecker(diag(3)[, -2], cbind(1, args$x))
  peer <- glm(
    c(1 * outer(args$y, levels(args$y), "==")) ~ 0 + long + factor(rep(1:120, 3)), poisson,
    weights = rep(args$weights, 3), offset = c(offset), control = list(epsilon = 1e-14)
  )
  expect_close(coef(fit)[, c("a", "c")], coef(peer)[1:10], 1e-6)
  expect_identical(unname(coef(fit)[, "b"]), numeric(5))
  expect_close(predict(fit, args$x, newoffset = offset, type = "response"), fitted(peer), 1e-6)
  expect_close(predict(fit), log(fitted(peer) / fitted(peer)[121:240]), 1e-6)
  expect_equal(c(deviance(fit), fit$df), c(deviance(peer), 10))
  symmetric <- call_with(classo, args, offset = offset, rho = 0)
  expect_equal(AIC(fit), AIC(symmetric))
  expect_equal(residuals(fit), residuals(symmetric), tolerance = 1e-6)
  expect_identical(predict(fit, type = "class"), predict(symmetric, type = "class"))
  expect_setequal(as.character(tidy(fit)$class), c("a", "c"))
  expect_output(print(fit), 'log odds against class "b"')
  for (measure in c("deviance", "class", "mse")) {
    cv <- function(...) {
      call_with(classo_cv, args, foldid = rep(1:3, 40), measure = measure, rho = 0, ...)
    }
    expect_equal(cv(reference = "a")$cvm, cv()$cvm, tolerance = 1e-6)
  }
})

test_that("the penalty and the constraints act on the log odds against it", {
  args <- c(family_data("multinomial"), list(reference = "c", A = rep(1, 6), b = 0.5, lower = -0.2))
  fit <- call_with(classo, args, rho = c(10, 2, 0))
  expect_kkt(fit, args, tolerance = 1e-7)
  expect_identical(dim(multipliers(fit)$lower), c(6L, 3L, 3L))
  expect_setequal(sub(".* ", "", summary(fit)$constraints$constraint), c("[a]", "[b]"))
})

test_that("two classes with a reference are logistic regression", {
  frame <- random_frame()
  frame$class <- ifelse(frame$y > 0, "up", "down")
  model <- class ~ age + term_fused(site)
  fit <- classo(model, frame, family = "multinomial", reference = "down", rho = c(3, 1))
  logistic <- classo(model, frame, family = "binomial", rho = c(3, 1))
  expect_close(coef(fit)[, "up", ], coef(logistic), 1e-7)
  expect_close(fitted(fit)[, "up", ], fitted(logistic), 1e-7)
  expect_close(predict(fit, type = "terms")[, , "up", ], predict(logistic, type = "terms"), 1e-7)
  frame$age[1] <- NA
  expect_true(all(is.na(predict(fit, frame)[1, , ])))
  expect_input_error(classo(model, frame, family = "multinomial", reference = 1), '"down", "up"')
})

test_that("a constraint that a common shift absorbs is reported, with the remedy", {
  args <- family_data("multinomial")
  fit <- function(..., rho = 0) call_with(classo, args, ..., rho = rho)
  expect_model_warning(signed <- fit(lower = 0), "`reference`")
  expect_close(fitted(signed), fitted(fit()), 1e-6)
  expect_model_warning(fit(constraints = ~ v1 <= v2), "`v1` and `v2`")
  zero <- c(v3 = 0)
  expect_model_warning(fit(upper = zero, penalty_factor = zero, rho = 1), "Without a penalty")
  expect_output(print(expect_no_warning(fit(lower = 0, rho = 1))), "one-sided constraints")
  expect_no_warning(fit(lower = 0, upper = 1))
  expect_no_warning(fit(lower = 0, A = rep(1, 6), b = 1))
  expect_no_warning(remedied <- fit(lower = 0, reference = "a"))
  expect_gt(deviance(remedied), deviance(signed) + 1)
})
