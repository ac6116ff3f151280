frame <- random_frame()
model <- y ~ age * site + poly(dose, 2)
fit <- function(...) coef(classo(model, frame, ..., rho = 2))

test_that("a dot in `on` is every coefficient, for formulas and for wide matrices", {
  expect_close(fit(constraints = con_sum(on = ~ . - age)), fit(A = c(0, 1, 1, 1, 1, 1, 1)))
  expect_close(
    fit(constraints = con_sum(on = ~ . - (site + site:age))),
    fit(A = c(1, 0, 0, 1, 1, 0, 0))
  )
  wide <- classo(NULL, numeric(5e4), rho = 0, constraints = con_bounds(1, on = ~ . - x2))
  expect_close(coef(wide), replace(rep(1, 5e4), 2, 0))
  expect_input_error(fit(constraints = con_sum(on = ~ . - aeg)), "Did you mean `age`?")
  expect_input_error(fit(constraints = con_sum(on = ~ .:age)), "cannot expand the dot")
  expect_output(print(con_sum(on = ~ . - age)), "on ~ . - age", fixed = TRUE)
})

test_that("names match whatever their spacing", {
  expected <- fit(A = c(0, 0, 0, 1, 1, 0, 0))
  for (on in list("poly(dose,2)", " poly( dose , 2 )", c("poly(dose,2)1", "poly(dose,2)2"))) {
    expect_close(fit(constraints = con_sum(on = on)), expected)
  }
  expect_close(fit(constraints = con_sum(on = "site : age")), fit(A = c(0, 0, 0, 0, 0, 1, 1)))
  expect_close(fit(constraints = ~ `poly(dose,2)1` + `poly(dose,2)2` == 0), expected)
  expect_input_error(fit(constraints = ~ poly(dose, 2) >= 0), "several coefficients")
})

test_that("bounds, penalty factors and groups take the names of terms", {
  expect_close(
    fit(penalty_factor = c(site = 0, "poly(dose,2)" = 3)),
    fit(penalty_factor = c(1, 0, 0, 3, 3, 1, 1))
  )
  expected <- fit(lower = c(-Inf, 2, 2, rep(-Inf, 4)), upper = c(1, rep(Inf, 4), -1, -1))
  upper <- c("site:age" = -1, age = 1)
  expect_close(fit(lower = c(site = 2), upper = upper), expected)
  expect_close(fit(constraints = con_bounds(c(site = 2), upper)), expected)
  expect_close(
    fit(constraints = con_sum(by = c(site = "a", age = "b"))),
    fit(A = rbind(c(0, 1, 1, 0, 0, 0, 0), c(1, 0, 0, 0, 0, 0, 0)))
  )
  expect_input_error(fit(lower = c(site = 0, sitewest = 1)), "`sitewest` more than once")
  expect_input_error(fit(lower = c(sit = 0)), "Did you mean `site`?")
  expect_input_error(fit(D = penalty_fused(7), penalty_factor = c(site = 0)), "rows of `D`")
})

test_that("the hint for constraining the intercept works", {
  hint <- 'penalty_factor = c("(Intercept)" = 0)'
  expect_input_error(fit(upper = c("(Intercept)" = 0)), hint)
  expect_input_error(fit(constraints = ~ (Intercept) <= 0), hint)
  expect_input_error(fit(constraints = con_bounds(0, on = "(Intercept)")), hint)
  held <- classo(
    model.matrix(y ~ age + site, frame),
    frame$y,
    intercept = FALSE,
    penalty_factor = c("(Intercept)" = 0),
    lower = c("(Intercept)" = 3),
    rho = 0
  )
  rest <- lm.fit(model.matrix(y ~ age + site, frame)[, -1], frame$y - 3)
  expect_close(coef(held), c(3, coef(rest)))
})

test_that("no hint names an argument that would be refused", {
  said <- function(expr) conditionMessage(expect_error(expr, class = "conlasso_error_input"))
  expect_false(grepl("max_df", said(classo(model, frame, dfmax = 3))))
  expect_false(grepl("mean", said(classo(model, frame, type.measure = "mse"))))
  expect_false(grepl("mean", said(classo_path(model, frame, nlambda = 5))))
  expect_false(grepl("rho", said(classo_select(classo_path(model, frame), lambda = 1))))
  expect_match(said(classo_path(model, frame, dfmax = 3)), "max_df")
  expect_match(said(classo_path(model, frame, lambda = 1)), "coef(path, rho = )", fixed = TRUE)
  expect_match(said(classo_path(model, frame, huber_delta = 1)), 'family = "huber"', fixed = TRUE)
  projected <- classo(model, frame, rho = 1, method = "admm", control = list(projection = identity))
  expect_false(grepl("classo_path", said(coef(projected, 2))))
})

test_that("terms(), model.matrix() and na.action() are lm's", {
  frame$age[c(2, 5)] <- NA
  peer <- lm(model, frame)
  path <- classo_path(model, frame)
  for (result in list(path, classo_select(path), classo_cv(model, frame, nfolds = 3))) {
    expect_equal(terms(result), terms(peer))
    expect_equal(model.matrix(result), model.matrix(peer))
    expect_equal(na.action(result), na.action(peer))
    expect_output(print(result), "2 observations dropped for missing values")
  }
  expect_equal(model.matrix(path, frame[7:9, ])[, ], model.matrix(peer)[5:7, ])
  bare <- y ~ 0 + site + dose
  expect_equal(model.matrix(classo(bare, frame, rho = 0)), model.matrix(bare, frame))
  expect_null(na.action(classo(frame$dose, frame$y, rho = 0)))
  expect_input_error(terms(classo(frame$dose, frame$y, rho = 0)), "no formula")
  stored <- readRDS(test_path("fixtures", "stored-1.rds"))$cv
  expect_equal(model.matrix(stored), model.matrix(terms(stored), swiss))
})
