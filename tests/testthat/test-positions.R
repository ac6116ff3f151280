# Values that differ stay apart, and those that are equal are one.

knots_of <- function(v, ...) {
  data <- data.frame(v, y = seq_along(v))
  length(coef(classo(y ~ term_trend(v, 0, ...), data, rho = 0)))
}

test_that("distinct values each have a knot, whatever their sizes", {
  distinct <- list(
    scores = 10^seq(-300, 0, 10),
    "with zero" = c(0, 1e-40, 1e-20, 0.5, 1),
    halvings = 2^-(0:80),
    microseconds = as.POSIXct("2024-01-01", tz = "UTC") + 1e-5 * c(0:40, 1e7),
    "one close pair" = 1.7e9 + c(0, 1e-5, 1, 2),
    identifiers = 2^52 + c(0, 1, 2, 1e12),
    "small steps" = 1 + 1e-14 * 0:50
  )
  for (name in names(distinct)) {
    expect_identical(knots_of(distinct[[name]]), length(distinct[[name]]), label = name)
  }
})

test_that("values that differ by rounding share a knot", {
  expect_identical(knots_of(c(0.1, 0.1 + 0.2, 0.3, 1e-30)), 3L)
  expect_identical(knots_of(c(-0.1, 0, 0.1 + 0.2 - 0.3, 0.1)), 3L)
  expect_identical(knots_of(c(0.2, 2020.3 - 2020.1, 1, 50)), 3L)
  expect_identical(knots_of(1.7e9 + c(0, 0.3, 0.3 + 2.4e-7, 1)), 3L)
  fit <- classo(y ~ term_trend(v, 0), data.frame(v = c(0, 0.1 + 0.2, 1), y = 1:3), rho = 0)
  expect_close(predict(fit, data.frame(v = c(0.3, 0.3 - 1e-9))), c(2, 1))
})

test_that("an isotonic fit to scores of many sizes is that of their ranks", {
  set.seed(1)
  data <- data.frame(score = sort(10^runif(100, -40, 0)))
  data$y <- log10(data$score) / 10 + rnorm(100, sd = 0.2)
  for (order in 0:1) {
    fit <- classo(y ~ term_trend(score, order, "increasing", penalty_factor = 0), data, rho = 0)
    expect_close(fitted(fit), isoreg(data$y)$yf)
    expect_close(predict(fit, data), fitted(fit))
  }
})

test_that("a code is one level as a double, an integer or text", {
  data <- data.frame(code = rep(c(1e5, 100001, 2e6), 4), y = rep(c(1, 5, 9), 4))
  data$text <- rep(c("100000", "100001", "2000000"), 4)
  data$level <- factor(data$code)
  chain <- cbind(c(100000L, 100001L), c(100001L, 2000000L))
  formulas <- c(
    y ~ factor(code), y ~ text, y ~ level, y ~ term_fused(code, chain), y ~ term_fused(text),
    y ~ term_fused(ordered(code)), y ~ term_fused(text, data.frame(chain + 0))
  )
  for (formula in formulas) {
    fit <- classo(formula, data, rho = 0)
    for (codes in list(c(1e5, 2e6), c(100000L, 2000000L))) {
      expect_close(predict(fit, list(code = codes, text = codes, level = codes)), c(1, 9))
    }
  }
  classes <- classo(code ~ y, data, family = "multinomial", reference = 100000L, rho = 1)
  expect_close(coef(classes)[, 1], c(0, 0))
})

test_that("long codes stay apart", {
  data <- data.frame(code = rep(1e15 + 0:2, 2), y = rep(c(1, 5, 9), 2))
  fit <- classo(y ~ term_fused(code, cbind(1e15 + 0:1, 1e15 + 1:2)), data, rho = 0)
  expect_close(predict(fit, data), data$y)
  sums <- classo(diag(4), c(1, 3, 5, 9), constraints = con_sum(by = 1e15 + c(0, 0, 1, 1)), rho = 0)
  expect_close(coef(sums), c(-1, 1, -2, 2))
})

test_that("a small coefficient is not taken for the rounding of a large one", {
  set.seed(1)
  data <- data.frame(f = gl(3, 10), price = 1e12 * rnorm(30))
  data$y <- 1e3 * (data$f == 2) + 1e-12 * data$price + rnorm(30, sd = 0.01)
  chosen <- classo_select(classo(y ~ term_fused(f) + price, data, rho = 1), refit = TRUE)
  expect_equal(1e12 * coef(chosen)[["price"]], 1, tolerance = 0.01)
})

test_that("months and quarters count in years", {
  skip_if_not_installed("zoo")
  for (as_period in c(zoo::as.yearmon, zoo::as.yearqtr)) {
    data <- data.frame(year = 2000 + 0:19 / 4, y = sin(1:20))
    data$period <- as_period(data$year)
    fit <- classo(y ~ term_trend(period), data, rho = 0.1)
    expect_close(fitted(fit), fitted(classo(y ~ term_trend(year), data, rho = 0.1)))
    expect_close(predict(fit, data[3, ]), fitted(fit)[3])
    expect_s3_class(summary(fit)$terms[[1]]$knot, class(data$period))
    expect_input_error(predict(fit, data.frame(period = Sys.Date())), "of class year")
    signal <- classo(NULL, data$y, D = penalty_trend(positions = data$period), rho = 0.1)
    expect_close(predict(signal, data$period[3]), fitted(fit)[3])
  }
})

test_that("the large integers of data.table are numbers", {
  skip_if_not_installed("bit64")
  data <- transform(cars, speed = bit64::as.integer64(speed), dist = bit64::as.integer64(dist))
  expected <- lm(dist ~ speed, cars)
  fit <- classo(dist ~ speed, data, rho = 0)
  expect_close(predict(fit, data), fitted(expected))
  expect_close(coef(classo(data["speed"], data$dist, intercept = TRUE, rho = 0)), coef(expected))
})

test_that("a declared level without rows is predicted from the others, with a warning", {
  data <- subset(warpbreaks, tension != "M")
  new <- data.frame(wool = c("A", "A", "A", "B"), tension = c("L", "M", "H", NA))
  grades <- levels(data$tension)
  formulas <- c(breaks ~ wool * tension, breaks ~ 0 + tension, breaks ~ ordered(tension, grades))
  for (formula in formulas) {
    fit <- classo(formula, data, rho = 1)
    expect_model_warning(found <- predict(fit, new), "has the level")
    ends <- predict(fit, new[c(1, 3), ])
    expect_close(found[1:3], c(ends[1], mean(ends), ends[2]))
    expect_true(is.na(found[4]))
  }
  doses <- data.frame(dose = ordered(1:5), y = c(1, 2, NA, 8, 20))
  fit <- classo(y ~ dose, doses, rho = 0)
  expect_close(suppressWarnings(predict(fit, doses)), c(1, 2, 5, 8, 20))
  expect_input_error(predict(fit, data.frame(dose = 6)), "a new level")
})

test_that("messages about a term name the user's column", {
  data <- data.frame(y = 1:6, when = letters[1:6], size = 1:6 / 2, day = Sys.Date() + 1:6)
  data$reads <- cbind(a = 1:6, b = c(0, 1:5))
  fit <- function(formula) classo(formula, data, rho = 1)
  expect_input_error(fit(y ~ term_trend(when)), "`when` must be")
  expect_input_error(fit(y ~ term_trend(1 / (size - 1))), "`1/(size - 1)` must be finite")
  expect_input_error(fit(y ~ term_trend(day, knots = 1:3)), "like `day`")
  expect_input_error(fit(y ~ log(size - 0.5)), "`log(size - 0.5)` must be finite, but is -Inf")
  expect_input_error(fit(y ~ term_fused(size)), "`size` must be")
  expect_input_error(fit(y ~ term_fused(when, shape = "convex")), "`when` is text")
  expect_input_error(fit(y ~ term_fused(when, cbind("a", "z"))), "level of `when`")
  expect_input_error(fit(y ~ term_log_contrast(-reads)), "`-reads` must have no negative")
  expect_input_error(fit(y ~ term_log_contrast(reads, 0)), "`reads` must be positive")
  expect_input_error(predict(fit(y ~ term_trend(size)), list(size = Inf)), "`size` must be finite")
  expect_input_error(predict(fit(y ~ size), list(size = c("1,5", "2,5"))), '".", size)')
})

test_that("the names of close times tell them apart", {
  names_of <- function(t) {
    names(coef(classo(y ~ 0 + term_trend(t), data.frame(t, y = 1:2), rho = 0)))
  }
  close <- as.POSIXct("2024-01-01", tz = "UTC") + c(0.01, 0.1)
  expect_identical(names_of(close), sprintf("t[2024-01-01 00:00:00.%s UTC]", c("010", "100")))
  twice <- as.POSIXct("2024-11-03 00:30", tz = "America/New_York") + c(3600, 7200)
  skip_if_not("America/New_York" %in% OlsonNames(), "There is no database of time zones.")
  expect_identical(names_of(twice), sprintf("t[2024-11-03 01:30:00 %s]", c("EDT", "EST")))
})

test_that("a code that SPSS declares missing is not predicted from", {
  skip_if_not_installed("haven")
  data <- transform(cars, speed = haven::labelled_spss(replace(speed, 1, 99), na_values = 99))
  expected <- fitted(lm(dist ~ speed, cars[-1, ]))
  expect_equal(predict(classo(dist ~ speed, data, rho = 0), data), c("1" = NA, expected))
})
