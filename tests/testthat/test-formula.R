frame <- random_frame()

test_that("at rho = 0 a formula gives lm's coefficients", {
  frame$rank <- cut(frame$weight, 3, ordered_result = TRUE)
  frame$text <- rep(c("u", "v"), 30)
  models <- c(
    y ~ age * site + dose,
    y ~ 0 + site + age,
    y ~ poly(dose, 2) + rank + text + I(age > 0),
    y ~ . - w - rank,
    log(y + 10) ~ site / age + offset(exposure)
  )
  for (model in models) {
    peer <- lm(model, frame)
    for (fit in list(classo(model, frame, rho = 0), classo_path(model, data = frame))) {
      expect_equal(coef(fit, rho = 0), coef(peer), tolerance = 1e-9)
      expect_equal(
        predict(fit, frame[3:1, ], rho = 0),
        predict(peer, frame[3:1, ]),
        tolerance = 1e-9
      )
    }
  }
})

test_that("subset, weights, offset, contrasts and na.action behave as in lm", {
  frame$age[c(2, 9)] <- NA
  contrasts <- list(site = "contr.sum")
  peer <- lm(
    y ~ age + site + offset(dose),
    frame,
    subset = weight > -1,
    weights = w,
    offset = exposure,
    na.action = na.exclude,
    contrasts = contrasts
  )
  fit <- classo(
    y ~ age + site + offset(dose),
    frame,
    subset = weight > -1,
    weights = w,
    offset = exposure,
    na.action = na.exclude,
    contrasts = contrasts,
    rho = 0
  )
  expect_equal(coef(fit), coef(peer))
  expect_equal(fitted(fit), fitted(peer))
  expect_equal(residuals(fit), residuals(peer))
  expect_equal(predict(fit, newdata = frame[1:4, ]), predict(peer, frame[1:4, ]))
  expect_equal(nobs(fit), nobs(peer))
  expect_equal(AIC(fit), AIC(peer))
  expect_equal(
    predict(fit, frame[3:4, ], newoffset = c(0, 0)),
    predict(peer, transform(frame[3:4, ], exposure = 0))
  )
  expect_input_error(classo(y ~ age, frame, na.action = na.fail), "missing values")
  expect_named(
    coef(classo(y ~ site, frame, subset = site != "south", rho = 0)),
    c("(Intercept)", "sitewest")
  )
})

test_that("the formula and the data can come in either order, and `d` is not `data`", {
  expected <- quadprog_solution(list(x = frame[1:2], y = frame$y, C = c(1, 1), d = 0.2), 1)
  model <- y ~ 0 + age + dose
  fits <- list(
    classo(model, frame, C = c(1, 1), d = 0.2, rho = 1),
    classo(model, d = 0.2, data = frame, C = c(1, 1), rho = 1),
    classo(data = frame, formula = model, C = c(1, 1), d = 0.2, rho = 1),
    frame |> classo(model, NULL, NULL, c(1, 1), 0.2, rho = 1),
    with(frame, classo(y ~ 0 + age + dose, C = c(1, 1), d = 0.2, rho = 1)),
    classo(model, data.matrix(frame), C = c(1, 1), d = 0.2, rho = 1)
  )
  for (fit in fits) {
    expect_close(coef(fit), expected)
  }
})

test_that("weights are found in the caller of a wrapper", {
  wrapper <- function(...) classo(y ~ age, frame, ..., rho = 0)
  caller <- function(local) wrapper(weights = local * w)
  expect_equal(coef(caller(frame$dose)), coef(lm(y ~ age, frame, weights = dose * w)))
})

test_that("update() changes the formula or any argument", {
  fit <- frame |> classo(y ~ ., rho = 3)
  expect_equal(coef(update(fit, . ~ . - site, rho = 0)), coef(lm(y ~ . - site, frame)))
  x <- as.matrix(frame[1:3])
  expect_close(coef(update(classo_path(x, frame$y), lower = 5, upper = 5)), rep(5, 3))
  cv <- classo_cv(y ~ age + dose, frame, foldid = site)
  expect_named(coef(update(cv, . ~ . - dose)), c("(Intercept)", "age"))
  expect_equal(update(cv$fit)$rho, cv$fit$rho)
  expect_identical(update(classo_select(fit), criterion = "aic")$criterion, "aic")
  expect_input_error(formula(classo_path(x, frame$y)), "no formula")
})

test_that("mistakes in a formula call are explained", {
  expect_input_error(classo(~age, frame), "response")
  expect_input_error(classo(y ~ 1, frame), "no predictors")
  expect_input_error(classo(y ~ agee, frame), "agee")
  expect_input_error(classo(y ~ age, 1:3), "data frame")
  expect_input_error(classo(y ~ age, frame, data = frame), "one formula and one data frame")
  expect_input_error(classo(frame, formula = "y ~ age"), "a formula")
  expect_input_error(classo(y ~ age, frame, intercept = FALSE), "y ~ 0 +")
  expect_input_error(classo(y ~ age, frame, subset = age > 99), "No rows")
  expect_input_error(classo(y ~ site, frame, contrasts = list(sit = "contr.sum")), "`site`")
  expect_input_error(classo(y ~ site, frame, contrasts = "contr.sum"), "a list")
  expect_input_error(classo(y ~ site, frame, subset = site == "west"), "single level")
  expect_input_error(classo(y ~ age, frame, lower = c("(Intercept)" = 0)), "neither penalised")
  expect_input_error(classo(y ~ I(1 / (age - age[1])), frame), "Inf in row 1")
})

test_that("new data with a missing column, a new level or a wrong type are refused", {
  dose <- 1:60
  fit <- classo(y ~ age + dose + site, frame, rho = 1)
  expect_input_error(predict(fit, frame[c("age", "site")]), "no column `dose`")
  expect_input_error(
    predict(fit, transform(frame, site = "east")),
    '`site` has a new level: "east"'
  )
  expect_input_error(predict(fit, transform(frame, age = "old")), "age")
  expect_input_error(predict(fit, 1:3), "data frame")
  expect_input_error(predict(fit, frame, newoffset = dose), "without `offset`")
})

read_text <- function(lines, ...) {
  utils::read.csv(text = lines, ...)
}
clean <- round(frame[1:20, c("y", "age", "dose")], 3)
lines <- c("y,age,dose", do.call(paste, c(clean, sep = ",")))
expected <- coef(lm(y ~ ., clean))

test_that("an identifier column is named, and can be removed by the formula", {
  data <- read_text(paste0(c("id", paste0("s", 1:20)), ",", lines))
  expect_input_error(classo(y ~ ., data), "`id` is text that differs in every row")
  expect_input_error(classo(data[-2], data$y), "`id` of `x` must be numeric")
  fit <- classo(y ~ . - id, data, rho = 0)
  expect_equal(coef(fit), expected)
  expect_close(predict(fit, clean), fitted(lm(y ~ ., clean)))
})

test_that("numbers that were read as text are named, with the cause", {
  commas <- chartr(".,", ",;", lines)
  for (factors in c(FALSE, TRUE)) {
    data <- read_text(commas, sep = ";", stringsAsFactors = factors)
    expect_input_error(classo(data[-1], clean$y), "`age`")
    expect_input_error(classo(data[-1], clean$y), "decimal commas")
    expect_input_error(classo(clean[-1], data$y), "decimal commas")
    expect_input_error(classo(y ~ ., data), "`age` holds numbers that were read as text")
  }
  expect_equal(coef(classo(y ~ ., read_text(commas, sep = ";", dec = ","), rho = 0)), expected)
  expect_input_error(classo(y ~ ., read_text(c(lines, "1,n/a,2"))), "na.strings")
})

test_that("an empty column is named, and empty rows are dropped or located", {
  data <- read_text(paste0(lines, c(",note", rep(",", 20))))
  expect_input_error(classo(y ~ ., data), "`note` has only missing values")
  expect_input_error(classo(data[-1], data$y), "`note` has only missing values")
  expect_equal(coef(classo(y ~ . - note, data, rho = 0)), expected)

  data <- read_text(c(paste0(lines, c(",arm", rep(c(",a", ",b"), 10))), ",,,", ",,,"))
  expect_equal(coef(classo(y ~ ., data, rho = 0)), coef(lm(y ~ ., data[1:20, ])))
  expect_input_error(classo(data[2:3], data$y), "`y[21]` is NA")
})

test_that("repeated names are an error, and non-ASCII names work", {
  data <- read_text(c("y,age,age", lines[-1]), check.names = FALSE)
  expect_input_error(classo(y ~ ., data), "called `age`")
  expect_close(coef(classo(data[-1], data$y, intercept = TRUE, rho = 0)), expected)
  data <- stats::setNames(clean, c("y", "\u00e2ge", "\u6295\u4e0e \u91cf"))
  fit <- classo(y ~ ., data, rho = 0)
  expect_equal(coef(fit), coef(lm(y ~ ., data)))
  expect_close(predict(fit, data[3:1]), fitted(lm(y ~ ., clean)))
})

test_that("a design that is too large is refused before it is built", {
  frame <- data.frame(y = 1:1e5, a = gl(1001, 1, 1e5), b = gl(501, 1, 1e5), c = 1:1e5)
  error <- expect_error(classo(y ~ a * b + c, frame), "sparse", class = "conlasso_error_size")
  expect_identical(error$bytes, 8 * 1e5 * (1000 + 500 + 1000 * 500 + 1))
})

test_that("as in lm(), contrasts that go with unused levels are dropped with a warning", {
  frame <- transform(random_frame(), site = C(site, contr.sum))
  expect_warning(
    fit <- classo(y ~ site, frame, subset = site != "west", rho = 0),
    class = "conlasso_warning_unused"
  )
  expect_close(coef(fit), coef(suppressWarnings(lm(y ~ site, frame, subset = site != "west"))))
})

test_that("the model frame holds the rows that were fitted, whatever else has their names", {
  frame <- random_frame()
  y <- age <- 1:3
  cv <- classo_cv(y ~ age, frame, subset = dose > 2, foldid = site)
  expect_equal(model.frame(cv), frame[frame$dose > 2, c("y", "age")], ignore_attr = "terms")
})
