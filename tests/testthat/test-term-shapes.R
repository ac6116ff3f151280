skip_if_not_installed("splines")
bs <- splines::bs
ns <- splines::ns

steps <- data.frame(dose = factor(rep(1:5, 4)), y = rep(c(5, 1, 2, 7, 6), 4) + sin(1:20) / 10)
means <- tapply(steps$y, steps$dose, mean)

curve_data <- function(n = 60, seed = 1) {
  set.seed(seed)
  x <- runif(n, 1, 4)
  data.frame(x = x, z = rnorm(n), y = sin(3 * x) + x / 2 + rnorm(n, sd = 0.2))
}

# Least squares on a basis, with the shape written out at the distinct values of `x`.
shaped_fit <- function(basis, x, y, kind) {
  skip_if_not_installed("quadprog")
  design <- cbind(1, unclass(basis))
  at <- sort(unique(x))
  rows <- diff(design[match(at, x), ]) / diff(at)
  if (kind %in% c("convex", "concave")) {
    rows <- diff(rows)
    rows <- rows[rowSums(abs(rows)) > 1e-9, ]
  }
  rows <- rows / sqrt(rowSums(rows^2)) * if (kind %in% c("increasing", "convex")) 1 else -1
  slack <- rep(-1e-11, nrow(rows))
  drop(design %*% quadprog::solve.QP(crossprod(design), y %*% design, t(rows), slack)$solution)
}

builders <- list(
  increasing = con_increasing,
  decreasing = con_decreasing,
  convex = con_convex,
  concave = con_concave
)

test_that("a factor's effect is isotonic regression on its levels, whatever the contrasts", {
  expected <- isoreg(means)$yf[steps$dose]
  fit <- function(model, data = steps, ...) {
    constraint <- con_increasing(on = "dose")
    fitted(expect_silent(classo(model, data, ..., rho = 0, constraints = constraint)))
  }
  for (coding in list("contr.sum", "contr.helmert", "contr.SAS", contr.treatment(5, base = 3))) {
    expect_close(fit(y ~ dose, contrasts = list(dose = coding)), expected)
  }
  expect_close(fit(y ~ dose, transform(steps, dose = ordered(dose))), expected)
  expect_close(fit(y ~ 0 + dose, transform(steps, dose = ordered(dose))), expected)
  text <- transform(steps, dose = letters[dose])[20:1, ]
  expect_close(fit(y ~ dose, text, contrasts = list(dose = "contr.sum")), rev(expected))
})

test_that("an order that the data already have changes nothing", {
  teeth <- transform(ToothGrowth, dose = ordered(dose))
  fit <- classo(len ~ dose + supp, teeth, rho = 0, constraints = con_increasing(on = ~ . - supp))
  expect_close(fitted(fit), fitted(lm(len ~ dose + supp, teeth)))
})

test_that("a factor bends at the positions of its levels", {
  at <- c(0, 1, 2, 6, 7)
  expected <- shaped_fit(diag(5)[steps$dose, -1], at[steps$dose], steps$y, "convex")
  for (data in list(steps, transform(steps, dose = ordered(dose)))) {
    fit <- classo(y ~ dose, data, rho = 0, constraints = con_convex("dose", positions = at))
    expect_close(fitted(fit), expected, 1e-8)
  }
  expect_input_error(
    classo(y ~ ordered(dose), steps, constraints = con_convex("ordered(dose)", 1:4)),
    "per level of `ordered(dose)` (5)"
  )
})

test_that("a basis has its shape at every observed value", {
  data <- curve_data()
  terms <- c("bs(x, df = 7)", "ns(x, 5)", "poly(x, 4)", "bs(log(x), 5)", "cbind(x, x^2, x^3)")
  for (term in terms) {
    basis <- eval(str2lang(term), data)
    for (kind in names(builders)) {
      constraint <- builders[[kind]](on = gsub(" ", "", term))
      path <- expect_silent(classo_path(reformulate(term, "y"), data, constraints = constraint))
      expected <- shaped_fit(basis, data$x, data$y, kind)
      expect_close(fitted(path, rho = 0), expected, 1e-6, paste(term, kind))
    }
  }
})

test_that("a spline never falls through tied times", {
  skip_if_not_installed("MASS")
  data <- MASS::mcycle
  constraint <- con_increasing(on = "bs(times,df=6)")
  fit <- classo(accel ~ bs(times, df = 6), data, rho = 0, constraints = constraint)
  expected <- shaped_fit(bs(data$times, df = 6), data$times, data$accel, "increasing")
  expect_close(fitted(fit), expected, 1e-6)
})

test_that("the variable of a basis is found however it is given", {
  data <- curve_data()
  expected <- shaped_fit(ns(data$x, 5), data$x, data$y, "convex")
  data$built <- ns(data$x, 5)
  data$day <- as.Date("2020-01-01") + 100 * data$x
  data$product <- data$x * data$z
  size <- 5
  for (term in c("ns(data$x, size)", "built", "ns(day, 5)", "ns(product/z, 5)")) {
    fit <- classo(reformulate(term, "y"), data, rho = 0, constraints = con_convex(on = term))
    expect_close(fitted(fit), expected, 1e-6, term)
  }
  expect_null(fit$problem$model$source)
})

test_that("the shape is that of the rows left by subset and na.action", {
  data <- curve_data()
  data$y[c(3, 10)] <- NA
  rows <- c(50:1, 7)
  kept <- rows[!rows %in% c(3, 10)]
  fit <- classo(y ~ bs(x, 6), data, subset = rows, rho = 0, constraints = con_concave("bs(x, 6)"))
  expected <- shaped_fit(bs(data$x, 6)[kept, ], data$x[kept], data$y[kept], "concave")
  expect_close(fitted(fit), expected, 1e-6)
})

test_that("values that differ by rounding do not constrain at random", {
  data <- transform(curve_data(), x = round(x, 1))
  expected <- shaped_fit(ns(data$x, df = 4), data$x, data$y, "convex")
  data$x <- data$x * (1 + 1e-15 * seq_len(60) %% 3)
  fit <- classo(y ~ ns(x, df = 4), data, rho = 0, constraints = con_convex("ns(x, df = 4)"))
  expect_close(fitted(fit), expected, 1e-6)
})

test_that("many distinct values keep the shape", {
  data <- curve_data(8000)
  fit <- classo(y ~ ns(x, 6), data, rho = 0, constraints = con_increasing("ns(x, 6)"))
  effect <- fitted(fit)[order(data$x)]
  expect_lt(max(cummax(effect) - effect), 1e-7)
  expect_lt(deviance(fit), deviance(lm(y ~ x, data)))

  # A natural spline straightens at its ends, where its second differences are mostly rounding.
  data <- curve_data(1e5, seed = 2)
  fit <- classo(y ~ ns(x, 6), data, rho = 0, constraints = con_convex("ns(x, 6)"))
  expect_lte(deviance(fit), deviance(lm(y ~ x, data)) * (1 + 1 / shape_clarity))
})

test_that("a single column has the sign that gives its variable the shape", {
  cars <- transform(mtcars, heavy = wt > 3, size = ifelse(wt > 3, "b", "a"))
  slope <- function(term, builder) {
    fit <- classo(reformulate(c(term, "hp"), "mpg"), cars, rho = 0, constraints = builder(term))
    coef(fit)[[2]]
  }
  for (term in c("wt", "log(wt)", "I(-wt)", "I(1/wt)", "heavy", "size")) {
    free <- coef(lm(reformulate(c(term, "hp"), "mpg"), cars))
    expect_identical(slope(term, con_increasing), 0)
    expect_equal(slope(term, con_decreasing), free[[2]])
  }
  fit <- classo(mpg ~ wt:drat, cars, rho = 0, constraints = con_increasing("drat:wt"))
  expect_close(coef(fit), c(mean(cars$mpg), 0))
  expect_identical(slope("log(wt)", con_concave), 0)
  expect_identical(slope("I((wt - 4)^2)", con_decreasing), 0)
})

test_that("matrices of measurements and of lags keep their coefficients in order", {
  data <- curve_data()
  data$m <- cbind(a = data$x, b = data$z, c = data$x^2)
  for (term in c("m", "cbind(x, c(0, head(x, -1)), c(0, 0, head(x, -2)))")) {
    model <- reformulate(term, "y")
    fit <- expect_silent(classo(model, data, rho = 0, constraints = con_increasing(term)))
    expect_close(coef(fit), coef(classo(model, data, C = -diff(diag(3)), rho = 0)))
  }
})

test_that("treatment contrasts leave the first level free, and say when it is out of order", {
  fit <- function(shape, data = steps) classo(y ~ dose, data, constraints = shape, rho = 0)
  expect_model_warning(free <- fit(con_increasing("dose")), "`dose` is not increasing")
  expect_close(fitted(free), c(means[1], isoreg(means[-1])$yf)[steps$dose])
  held <- expect_silent(fit(list(con_increasing("dose"), con_bounds(lower = 0, on = "dose"))))
  expect_close(fitted(held), isoreg(means)$yf[steps$dose])
  expect_silent(fit(con_increasing("dose"), transform(steps, y = y - 9 * (dose == 1))))
  expect_silent(fit(con_increasing(paste0("dose", 2:5))))
  expect_model_warning(fit(con_concave("dose")), "is not concave")
  expect_model_warning(
    classo_cv(y ~ dose, steps, constraints = con_increasing("dose"), foldid = rep(1:4, each = 5)),
    "first level"
  )
})

test_that("shapes hold in every class, and in a Cox model", {
  frame <- random_frame(90)
  frame$band <- cut(frame$age, c(-Inf, -0.5, 0, 0.5, Inf), ordered_result = TRUE)
  frame$times <- cbind(time = rexp(90), status = 1)
  rows <- unname(diff(contr.poly(4)))
  for (family in c("multinomial", "cox")) {
    model <- if (family == "cox") times ~ band else site ~ band
    fit <- classo(model, frame, family = family, rho = 0.1, constraints = con_decreasing("band"))
    expect_close(coef(fit), coef(classo(model, frame, C = rows, family = family, rho = 0.1)), 1e-7)
  }
})

test_that("the rows of a shape are labelled by the levels that they compare", {
  data <- transform(steps, dose = ordered(dose))
  shape <- list(up = con_increasing("dose"))
  fit <- classo(y ~ dose, data, rho = 0, constraints = shape)
  expect_equal(
    multipliers(fit)$inequality,
    setNames(
      4 * unname(cumsum(means - isoreg(means)$yf))[1:4],
      sprintf("up: dose increasing from %d to %d", 1:4, 2:5)
    )
  )
  expect_identical(summary(fit)$constraints$binding, diff(isoreg(means)$yf) == 0)
  expect_error(
    classo(y ~ dose, data, constraints = shape, upper = c(dose.L = -1)),
    "up: dose increasing from 1 to 2",
    class = "conlasso_error_infeasible"
  )
})

test_that("ordering contrasts or basis functions by accident is pointed out", {
  data <- curve_data()
  fit <- function(on) classo(y ~ poly(x, 3) + z, data, rho = 0, constraints = con_increasing(on))
  expect_model_warning(fit(NULL), "not its effect")
  expect_model_warning(fit(~ poly(x, 3) + z), "not its effect")
  expect_silent(fit(1:3))
  expect_input_error(fit("x"), "Did you mean `poly(x, 3)`?")
  expect_input_error(
    classo(y ~ poly(x, 3), data, constraints = con_convex("poly(x, 3)", 1:3)),
    "`positions` cannot be used"
  )
})

test_that("every constraint that restricts nothing is pointed out", {
  frame <- random_frame()
  fit <- function(...) classo(y ~ age + dose + site, frame, ..., rho = 0)
  idle <- list(
    con_convex("age"),
    con_concave(c("age", "dose")),
    con_convex("site"),
    con_increasing(1),
    con_bounds(),
    con_bounds(upper = c(age = Inf)),
    ~ age - age <= 1,
    ~ 0 * age == 0,
    ~ 0.1 * dose + 0.2 * dose >= 0.3 * dose
  )
  for (constraint in idle) {
    expect_model_warning(free <- fit(constraints = constraint), "restricts nothing")
    expect_equal(coef(free), coef(lm(y ~ age + dose + site, frame)))
  }
  expect_model_warning(fit(A = numeric(4)), "`A` restricts nothing")
  expect_model_warning(fit(C = matrix(0, 2, 4), d = 1), "`C` restricts nothing")
  expect_silent(fit(A = rbind(1:4, 0)))
  expect_error(fit(constraints = ~ 0 * age >= 1), class = "conlasso_error_infeasible")
  expect_silent(fit(constraints = list(con_bounds(-100), ~ age <= 100)))
})
