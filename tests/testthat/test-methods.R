data <- random_data(30, 4)
x <- data$x
y <- data$y

test_that("coefficients and predictions have the documented shapes", {
  path <- classo_path(x, y, intercept = TRUE)
  beta <- coef(path, rho = c(1, 20))
  expect_identical(dimnames(beta), list(c("(Intercept)", colnames(x)), c("1", "20")))
  expect_identical(coef(path, rho = 20), beta[, 2])
  expect_identical(ncol(coef(path)), length(path$rho))
  expect_equal(predict(path, x[1:3, ], rho = c(1, 20)), cbind(1, x[1:3, ]) %*% beta)
  expect_equal(residuals(path, rho = 20), drop(y - cbind(1, x) %*% beta[, 2]))
  expect_equal(predict(path, x, rho = 1e6), rep(mean(y), 30))
})

test_that("new rows take any form, and are matched by name", {
  fit <- classo(x, y, rho = 1)
  expected <- drop(x[1:2, ] %*% coef(fit))
  for (new in list(
    x[1:2, 4:1],
    unname(x[1:2, ]),
    as.data.frame(x[1:2, 4:1]),
    Matrix::Matrix(x[1:2, ], sparse = TRUE)
  )) {
    expect_close(predict(fit, newdata = new), expected, 1e-12)
  }
  expect_close(predict(fit, x[1, 4:1]), expected[1], 1e-12)
  expect_length(predict(fit, x[0, ]), 0)
  expect_input_error(predict(fit, x[, -2]), "lacks `v2`")
  expect_input_error(predict(fit, cbind(x[, -2], v9 = 1)), "`v9`")
  expect_input_error(predict(fit, replace(x, 2, Inf)), "`newx[2, 1]` is Inf")
  expect_input_error(
    predict(fit, Matrix::Matrix(replace(x, 62, Inf), sparse = TRUE)),
    "row 2, column 3"
  )
  expect_input_error(predict(fit, x, newdata = x), "together")
  expect_input_error(predict(fit, x, type = "class"), "binomial")
})

test_that("a model with an offset needs one for new rows", {
  fit <- classo(x, y, offset = data$weights, rho = 1)
  expect_equal(fitted(fit), drop(x %*% coef(fit)) + data$weights)
  expect_equal(predict(fit, x[1:2, ], newoffset = 1:2), drop(x[1:2, ] %*% coef(fit)) + 1:2)
  expect_input_error(predict(fit, x), "`newoffset`")
  expect_input_error(predict(fit, newoffset = y), "without new rows")
})

test_that("multipliers are the rate at which the objective changes", {
  solve <- function(b = 1, d = -0.5, upper = 1) {
    classo(x, y, rep(3, 4), b, c(0, 0, 2, 2), d, upper = c(upper, 9, 9, 9), rho = 4)
  }
  dual <- multipliers(solve())
  rate <- function(low, high) (low$objective - high$objective) / 2e-4
  expect_equal(dual$equality, rate(solve(b = 1 - 1e-4), solve(b = 1 + 1e-4)), tolerance = 1e-7)
  expect_equal(
    dual$inequality,
    rate(solve(d = -0.5 - 1e-4), solve(d = -0.5 + 1e-4)),
    tolerance = 1e-7
  )
  expect_equal(
    dual$upper[[1]],
    rate(solve(upper = 1 - 1e-4), solve(upper = 1 + 1e-4)),
    tolerance = 1e-7
  )
  expect_input_error(multipliers(1), "`object`")
})

test_that("a path has multipliers at any rho, even far above rho_max", {
  args <- list(x = x, y = y, A = 1:4, b = 2, C = c(0, 0, 0, 1), d = 0.2)
  path <- call_with(classo_path, args)
  expect_kkt(path, args, c(100 * path$rho[1], path$rho, 3))
  several <- multipliers(path, rho = c(3, 50, 3))
  expect_identical(
    lapply(several, dim),
    list(equality = c(1L, 3L), inequality = c(1L, 3L), lower = 4:3, upper = 4:3)
  )
  expect_close(several$equality[, 3], multipliers(path, rho = 3)$equality)
})

test_that("likelihoods are lm's, with the lasso's degrees of freedom", {
  weights <- replace(data$weights, 1:3, 0)
  peer <- lm(y ~ x, weights = weights)
  path <- classo_path(x, y, weights = weights, intercept = TRUE)
  expect_equal(logLik(path, rho = 0), logLik(peer), ignore_attr = "nall")
  expect_equal(deviance(path, rho = 0), deviance(peer))
  expect_equal(tail(BIC(path), 1), BIC(peer))
  expect_close(residuals(path, 0, "deviance")[-(1:3)], weighted.residuals(peer))
  between <- mean(path$rho[2:3])
  expect_equal(deviance(path, rho = between), sum(weights * residuals(path, between)^2))
  expect_equal(attr(logLik(path, rho = c(between, 1e6)), "df"), c(2, 0) + 2)
  expect_output(print(logLik(path, rho = c(0, 1e6))), "logLik df")
})

test_that("the summary of a path lists what happens at each kink", {
  y <- c(a = 3, b = -1, c = 2)
  path <- classo_path(NULL, y, upper = c(a = 2.5), constraints = list(floor = ~ b >= -0.25))
  expect_equal(
    summary(path)$events,
    data.frame(
      rho = c(3, 2, 1, 0.75, 0.5),
      event = rep(c("enters", "binds"), 3:2),
      name = c("a", "c", "b", "floor: b >= -0.25", "a <= 2.5")
    )
  )
  expect_equal(
    summary(path, rho = 0.6)$constraints,
    data.frame(
      constraint = c("floor: b >= -0.25", "a <= 2.5"),
      type = c("inequality", "upper"),
      binding = c(TRUE, FALSE),
      slack = c(0, 0.1),
      multiplier = c(0.15, 0)
    )
  )
  expect_output(print(summary(path, rho = 0.6)), "1 of 2 bind")
  expect_output(print(summary(path), max_rows = 2), "3 more rows")
})

test_that("the events of a path account for its support", {
  wide <- random_data(12, 25, seed = 3)
  path <- classo_path(wide$x, wide$y, constraints = con_sum(0))
  events <- summary(path)$events
  expect_true("leaves" %in% events$event)
  for (rho in head(path$rho, -1) + diff(path$rho) / 2) {
    seen <- events[events$rho > rho, ]
    inside <- tapply(seen$event == "enters", seen$name, function(entered) tail(entered, 1))
    expect_setequal(names(which(inside)), names(which(coef(path, rho = rho) != 0)))
  }
})

test_that("with D the summary counts and names its rows", {
  path <- classo_path(NULL, c(0, 0, 4, 5), D = penalty_fused(4), constraints = con_increasing())
  summary <- summary(path)
  expect_equal(summary$steps$nonzero, 0:2)
  expect_identical(summary$events$name, c("D2", "x2 - x3 <= 0", "D3", "x3 - x4 <= 0"))
  expect_identical(summary$events$event, rep(c("enters", "released"), 2))
})

test_that("printing is short, and describes the problem", {
  fit <- classo(x, y, rep(1, 4), lower = -3, intercept = TRUE, ridge = 0.5, rho = c(4, 2))
  lines <- capture.output(print(fit))
  expect_lte(length(lines), 6)
  expect_match(lines[2], "30 observations, 4 coefficients, an intercept")
  expect_match(lines[3], "1 equality, 4 bounds")
  expect_match(lines[4], "2 values: rho 4 to 2")
  expect_output(print(summary(fit)), "Fits:")
})

test_that("tidy(), glance() and augment() agree with lm", {
  frame <- random_frame()
  frame$age[3] <- NA
  peer <- lm(y ~ age + site, frame)
  path <- classo_path(y ~ age + site, frame, na.action = na.exclude)
  expect_equal(
    tidy(path, rho = 0),
    data.frame(term = names(coef(peer)), rho = 0, estimate = unname(coef(peer)))
  )
  expect_identical(tidy(path, rho = 1e6)$term, "(Intercept)")
  expect_identical(nrow(tidy(path, return_zeros = TRUE)), 4L * length(path$rho))
  expect_equal(
    glance(path)[c("df", "deviance", "AIC", "BIC", "nobs")],
    data.frame(df = 4, deviance = deviance(peer), AIC = AIC(peer), BIC = BIC(peer), nobs = 59)
  )
  expect_named(augment(path, rho = 0), c("y", "age", "site", ".fitted", ".resid"))
  augmented <- augment(path, frame, rho = 0)
  expect_identical(augmented$dose, frame$dose)
  expect_close(augmented$.resid[-3], residuals(peer))
  expect_equal(augment(path, newdata = frame, rho = 0)$.fitted, unname(predict(peer, frame)))
  expect_identical(augment(path, rho = c(2, 0))$.rho, rep(c(2, 0), each = 60))
  expect_input_error(augment(path, frame[1:5, ]), "`newdata`")
})

test_that("augment() keeps the other columns of a matrix fit's new data", {
  fit <- classo(x, y, rho = 1)
  augmented <- augment(fit, newdata = data.frame(id = "a", x))
  expect_named(augmented, c("id", colnames(x), ".fitted"))
  expect_close(augmented$.fitted, x %*% coef(fit))
  expect_close(augment(fit)$.resid, y - x %*% coef(fit))
})

test_that("a summary at a chosen rho prints the coefficients first, then the fits around it", {
  data <- random_data()
  fit <- classo(data$x, data$y, rho = 1:60)
  printed <- capture.output(print(summary(fit, rho = 30), max_rows = 5))
  fits <- match("Fits:", printed)
  expect_lt(grep("^Non-zero", printed), fits)
  expect_identical(printed[fits + c(1, 8)], c("... 28 earlier rows", "... and 27 more rows"))
  expect_identical(as.integer(substr(printed[fits + 3:7], 1, 3)), 32:28)
  expect_false(any(grepl("earlier", capture.output(summary(fit)))))
})

test_that("print() takes `digits`, and only what a list might hand on besides", {
  fit <- classo(NULL, 1:3, rho = 1.234567)
  expect_output(print(fit, digits = 7), "rho 1.234567,", fixed = TRUE)
  expect_output(print(list(fit), digits = 2, quote = FALSE), "rho 1.2,", fixed = TRUE)
  expect_input_error(print(fit, rho = 1), "no argument `rho`")
})

test_that("weights() and augment() give what they give for lm(), and no fold labels", {
  frame <- random_frame()
  frame$age[2] <- NA
  cv <- classo_cv(y ~ age, frame, weights = w, foldid = site, na.action = na.exclude)
  expect_identical(weights(cv), weights(lm(y ~ age, frame, weights = w, na.action = na.exclude)))
  expect_named(augment(cv), c("y", "age", "(weights)", ".fitted", ".resid"))
})
