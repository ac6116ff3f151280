skip_if_not_installed("survival")
lung <- survival::lung
lung$times <- survival::Surv(lung$time, lung$status)
cox <- function(model, data = lung) classo(model, data, family = "cox", rho = 0)

test_that("special terms are refused however they are spelt, in any family", {
  layers <- survival::strata
  terms <- c(
    "factor(layers(sex))", "survival::cluster(inst)",
    "tt(age)", "survival::frailty(inst)", "survival::frailty.gaussian(inst)",
    "survival::pspline(age)", "survival::ridge(age, theta = 1)", "(1 | inst)", "(age || inst)",
    "Error(inst)", "s(age)", "te(age, sex)"
  )
  for (term in terms) {
    expect_input_error(cox(reformulate(c("age", term), "times")), "does not fit")
    expect_input_error(classo(reformulate(c("age", term), "time"), lung), "does not fit")
  }
  for (term in c("strata(sex)", "survival:::strata(sex)", "(layers)(sex)", "age:layers(sex)")) {
    expect_input_error(classo(reformulate(c("age", term), "time"), lung), "outside a Cox model")
  }
  skip_if_not_installed("mgcv")
  expect_input_error(classo(time ~ mgcv::s(age), lung), "smoother")
})

test_that("functions and columns that only share a special name are fitted", {
  s <- function(x) x^2
  data <- transform(lung, strata = sex, offset = age, old = age > 60, male = sex == 1)
  model <- time ~ s(age) + strata + log(offset) + (old | male)
  expect_equal(coef(classo(model, data, rho = 0)), coef(lm(model, data)))
})

test_that("special terms that were computed beforehand are noticed", {
  lung$smooth <- survival::pspline(lung$age)
  expect_input_error(cox(times ~ smooth, lung), "penalty of its own")
  expect_input_error(classo(lung$smooth, lung$times, family = "cox"), "penalty of its own")
  lung$layer <- with(lung, survival::strata(sex))
  expect_model_warning(cox(times ~ age + layer, lung), "`layer` looks like")
  expect_silent(cox(times ~ factor(age > 60, labels = c("age<=60", "age>60"))))
})

test_that("an offset is an offset under any name, and only as a term of its own", {
  shift <- stats::offset
  expected <- coef(lm(time ~ age + offset(10 * sex), lung))
  for (model in c(time ~ age + stats::offset(10 * sex), time ~ (shift(10 * sex) + age))) {
    expect_equal(coef(classo(model, lung, rho = 0)), expected)
  }
  misplaced <- c("age * offset(sex)", "age - offset(sex)", "I(offset(sex))", "age:shift(sex)")
  for (side in misplaced) {
    expect_input_error(classo(reformulate(side, "time"), lung), "Add it by itself")
  }
})

test_that("responses with more than right-censored times are refused", {
  fit <- function(y, family = "cox") classo(lung$age, y, family = family, rho = 0)
  dead <- lung$status - 1
  expect_input_error(fit(survival::Surv(lung$time, dead, type = "left")), "right-censored")
  expect_input_error(fit(survival::Surv(lung$time, factor(dead * lung$sex))), "right-censored")
  for (family in c("binomial", "multinomial", "poisson")) {
    expect_input_error(fit(lung$times, family), 'family = "cox"')
  }
})

test_that("times that differ only by rounding are tied, as in coxph()", {
  set.seed(1)
  entry <- runif(nrow(lung))
  rounded <- (entry + ceiling(lung$time / 100) / 10) - entry
  model <- survival::Surv(time, status) ~ age
  expected <- coef(survival::coxph(model, transform(lung, time = rounded), ties = "breslow"))
  for (unit in c(1, 1e9, 1e-9)) {
    expect_close(coef(cox(model, transform(lung, time = rounded * unit))), expected, 1e-8)
  }
})

test_that("survival times of another type are refused by the name of that type", {
  fit <- function(...) classo(lung$age, survival::Surv(lung$time, ...), family = "cox", rho = 0)
  dead <- lung$status - 1
  expect_input_error(fit(dead, type = "left"), "left-censored")
  expect_input_error(fit(lung$time + 1, type = "interval2"), "interval-censored")
  expect_input_error(fit(factor(dead)), "A factor as status")
})
