# Arguments of classo_each(), with three responses of a family.
each_data <- function(family = "gaussian", n = 60, p = 4) {
  x <- random_data(n, p)$x
  eta <- x %*% matrix(rnorm(3 * p), p, dimnames = list(NULL, c("a", "b", "c"))) / 2
  eta[] <- switch(
    family,
    binomial = rbinom(3 * n, 1, plogis(eta)),
    poisson = rpois(3 * n, exp(eta)),
    eta + rt(3 * n, 3) * col(eta)
  )
  list(x = x, y = eta, family = family)
}

# Each response meets the optimality conditions, and every method gives what it does for classo().
expect_each_solved <- function(args, rho = c(3, 0.5, 1), ...) {
  fits <- call_with(classo_each, args, rho = rho, ...)
  for (k in seq_along(rho)) {
    one <- replace(args, "y", list(args$y[, k]))
    fit <- call_with(classo, one, rho = rho[k], ...)
    one$huber_delta <- fit$huber_delta
    expect_kkt(fits[[k]], one)
    testthat::expect_identical(fits[[k]]$problem, fit$problem)
    testthat::expect_setequal(names(fits[[k]]), names(fit))
    testthat::expect_equal(coef(fits)[, k], coef(fit))
    testthat::expect_equal(fits$objective[k], fit$objective)
    testthat::expect_equal(fitted(fits)[, k], fitted(fit))
    testthat::expect_equal(residuals(fits, "deviance")[, k], residuals(fit, type = "deviance"))
    testthat::expect_equal(unlist(glance(fits)[k, names(glance(fit))]), unlist(glance(fit)))
  }
}

test_that("without a penalty the fits are those of lm()", {
  data <- each_data()
  fits <- classo_each(data$x, data$y, intercept = TRUE, rho = 0)
  reference <- lm(data$y ~ data$x)
  expect_close(coef(fits), coef(reference))
  expect_close(residuals(fits), residuals(reference))
  expect_close(predict(fits, data$x[1:2, 4:1]), fitted(reference)[1:2, ])
  expect_identical(dimnames(coef(fits)), list(c("(Intercept)", colnames(data$x)), letters[1:3]))
  expect_identical(fits$df, rep(5, 3))
  expect_close(glance(fits)$BIC[2], BIC(lm(data$y[, 2] ~ data$x)))
  expect_close(with(tidy(fits), estimate[response == "b"]), coef(reference)[, "b"])
})

test_that("shares on a simplex are those of quadprog, on any number of threads", {
  args <- c(each_data(), list(A = matrix(1, 1, 4), b = 1, lower = 0))
  fits <- call_with(classo_each, args, rho = 0)
  for (k in 1:3) {
    one <- list(x = args$x, y = args$y[, k], A = args$A, b = 1, C = -diag(4), d = numeric(4))
    expect_close(coef(fits)[, k], quadprog_solution(one, 0))
  }
  threaded <- call_with(classo_each, args, rho = 0, control = classo_control(threads = 2))
  expect_equal(coef(threaded), coef(fits))
})

test_that("every argument of classo() applies to each response", {
  data <- each_data()
  variants <- list(
    list(weights = runif(60), offset = rnorm(60), intercept = TRUE, standardize = TRUE),
    list(D = penalty_fused(4), C = matrix(1, 1, 4), d = -0.2, ridge = 2),
    list(alpha = 0.4, penalty_factor = c(0, 1, 2, 1), upper = 0.3),
    list(x = Matrix::Matrix(data$x * (data$x > 0), sparse = TRUE), intercept = TRUE)
  )
  for (variant in variants) {
    expect_each_solved(replace(data, names(variant), variant))
  }
  expect_each_solved(list(x = NULL, y = data$y, D = penalty_fused(60)))
  expect_each_solved(c(data, list(A = matrix(1, 1, 4), b = 0)), method = "qp")
})

test_that("each column is one response of its family, with its own default delta", {
  for (family in c("binomial", "poisson", "huber")) {
    expect_each_solved(c(each_data(family), list(A = matrix(1, 1, 4), b = 0)))
  }
  expect_each_solved(c(each_data("huber"), huber_delta = 0.7))
})

test_that("binomial responses keep their own classes", {
  data <- each_data("binomial")
  y <- data.frame(a = c("no", "yes")[data$y[, 1] + 1], b = factor(data$y[, 2], 0:1, c("u", "v")))
  fits <- classo_each(data$x, y, family = "binomial", rho = 0)
  chance <- fitted(glm(y$b ~ data$x, family = binomial))
  expect_identical(predict(fits, type = "class")[, "b"], c("u", "v")[1 + (chance > 0.5)])
  expect_identical(levels(predict(fits[["b"]], type = "class")), c("u", "v"))
})

test_that("a formula takes its responses from the left", {
  frame <- random_frame()
  frame$age[3] <- NA
  fits <- classo_each(cbind(y, dose) ~ age + site, frame, na.action = na.exclude, rho = 0)
  reference <- lm(dose ~ age + site, frame, na.action = na.exclude)
  fit <- fits[["dose"]]
  expect_equal(fitted(fits)[, "dose"], fitted(reference))
  expect_equal(predict(fit, frame[1:4, ]), predict(reference, frame[1:4, ]))
  expect_equal(model.response(model.frame(fit)), model.response(model.frame(reference)))
  expect_equal(augment(fit, frame)$.resid, unname(residuals(reference)))
  expect_equal(coef(update(fit)), coef(reference))
})

test_that("the fits behave as a list of fits, and keep their fields", {
  data <- each_data()
  fits <- classo_each(data$x, as.data.frame(data$y), upper = 0, rho = c(c = 3, a = 1, b = 2))
  single <- classo(data$x, data$y[, "c"], upper = 0, rho = 3)
  expect_identical(fits$rho, c(1, 2, 3))
  expect_identical(sapply(fits, function(fit) fit$rho), c(a = 1, b = 2, c = 3))
  expect_identical(coef(fits[-1]), coef(fits)[, -1])
  expect_equal(multipliers(fits[3:2][[1]]), multipliers(single))
  expect_equal(coef(update(fits[3:2][["c"]])), coef(single))
  expect_identical(update(fits, rho = 1)$rho, c(1, 1, 1))
  expect_identical(unserialize(serialize(fits, NULL)), fits)
  expect_output(print(fits), "fits of 3 responses, squared loss")
  expect_output(print(summary(fits[[1]])), "Constrained lasso fit")
  expect_output(str(fits), "$ objective", fixed = TRUE)
  expect_identical(names(unname(fits)[2:3]), c("y2", "y3"))
  expect_identical(dim(coef(classo_each(data$x, data$y[, 1], rho = 1))), c(4L, 1L))
  expect_input_error(fits[["d"]], "no such response")
  expect_input_error(fits[[4]], "of the 3 responses")
  expect_input_error(fits[[1:2]], "one response")
})

test_that("bad input is refused, and a bad column is named", {
  data <- each_data("poisson")
  fit <- function(...) call_with(classo_each, c(data, rho = 1), ...)
  expect_input_error(fit(y = replace(data$y, 62, NA)), 'y[, "b"][2]')
  expect_input_error(fit(y = unname(replace(data$y, 125, Inf))), "y[, 3][5]")
  expect_input_error(fit(y = replace(data$y, 62, -1)), 'y[, "b"]` must hold counts')
  expect_input_error(fit(family = "binomial"), "between 0 and 1")
  expect_input_error(fit(y = data$y[, 0]), "no columns")
  expect_input_error(fit(y = data$y[-1, ]), "59 observations")
  expect_input_error(fit(rho = 1:2), "one value per response (3)")
  expect_input_error(fit(rho = c(a = 1, b = 1)), "no value for the response `c`")
  expect_input_error(fit(rho = -1), "at least 0")
  expect_input_error(fit(family = "cox"), "more than one column")
  expect_input_error(fit(x = classo_moments(data$x, data$y[, 1])), "single response")
  expect_input_error(classo_each(data$x, data$y), "`rho` is missing")
  expect_input_error(classo_each(data$x, data$y, lambda = 1), "rho = 60")
  expect_error(fit(A = rep(1, 4), b = 1, upper = 0), class = "conlasso_error_infeasible")
})

test_that("one warning names all the responses that are not certified", {
  data <- each_data("binomial")
  data$y[, c("a", "c")] <- data$x[, 1:2] > 0
  expect_length(capture_warnings(call_with(classo_each, data, rho = 0)), 1)
  warning <- expect_warning(
    fits <- call_with(classo_each, data, rho = 0),
    "2 responses: `a` and `c`",
    class = "conlasso_warning_accuracy"
  )
  expect_identical(warning$responses, c("a", "c"))
  expect_identical(fits[["c"]]$ending, "separation")
  expect_identical(fits[["b"]]$status, "optimal")
})

test_that("a first level that is out of order is reported once", {
  frame <- data.frame(f = gl(3, 2), a = c(9, 9, 1, 1, 2, 2), b = c(8, 8, 1, 1, 3, 3))
  warnings <- capture_warnings(
    classo_each(cbind(a, b) ~ f, frame, constraints = con_increasing(on = "f"), rho = 0)
  )
  expect_length(warnings, 1)
  expect_match(warnings, "first level")
})

test_that("what only one fit or a plain list can do is refused, with the way there", {
  x <- as.matrix(mtcars[c("wt", "hp")])
  fits <- classo_each(x, mtcars[c("mpg", "qsec")], rho = 1)
  expect_error(fits[[1]] <- fits[[2]], "as.list", class = "conlasso_error_input")
  expect_error(fits["mpg"] <- NULL, "as.list", class = "conlasso_error_input")
  expect_error(c(fits[1], fits[2]), "as.list", class = "conlasso_error_input")
  for (method in list(logLik, AIC, plot, augment, multipliers)) {
    expect_error(method(fits), "one response", class = "conlasso_error_input")
  }
  expect_equal(deviance(fits), colSums(residuals(fits)^2))
  expect_error(classo_each(x, iris[1:32, 4:5], rho = 1), "out of the responses")
})

test_that("update() refits the chosen responses alone", {
  x <- as.matrix(mtcars[c("wt", "hp")])
  y <- as.matrix(mtcars[c("mpg", "qsec", "carb")])
  fits <- classo_each(x, y, rho = 1:3)
  expect_equal(coef(update(fits[2:3][2], rho = 5)), coef(classo_each(x, y, rho = 5)[3]))
  by_formula <- classo_each(cbind(mpg, qsec, carb) ~ wt + hp, mtcars, rho = 1:3)
  expect_equal(coef(update(by_formula[c(3, 1)])), coef(by_formula)[, c(3, 1)])
  expect_named(classo_each(mpg ~ wt, mtcars, rho = 0), "mpg")
})

test_that("one response of a formula keeps its name through update()", {
  fits <- classo_each(cbind(mpg, qsec) ~ wt, mtcars, rho = 1)
  one <- update(fits["qsec"], rho = 0)
  expect_named(one, "qsec")
  expect_equal(coef(update(one[["qsec"]])), coef(lm(qsec ~ wt, mtcars)))
})

test_that("each series keeps its time axis", {
  series <- Seatbelts[, c("front", "rear")]
  expect_each_solved(list(x = NULL, y = series, D = penalty_fused(192)), c(500, 100))
  flow <- classo_each(NULL, Nile, D = penalty_fused(100), rho = 1000)[[1]]
  expect_equal(unname(predict(flow, 1880)), unname(fitted(flow)[10]))
})

test_that("responses that are not what they seem are reported", {
  both <- cbind(Species, Sepal.Length) ~ Petal.Width
  expect_input_error(classo_each(both, iris, rho = 1), "`Species` is a factor")
  expect_input_error(classo(both, iris, family = "binomial", rho = 1), "`Species` is a factor")
  x <- as.matrix(USJudgeRatings[2:6])
  y <- USJudgeRatings[10:12]
  expect_input_error(classo(x, y, rho = 1), "classo_each")
  expect_reordered <- function(fit) {
    expect_warning(fit, "different orders", class = "conlasso_warning_model")
  }
  expect_reordered(classo_each(x, y[43:1, ], rho = 1))
  expect_reordered(classo(x, y[43:1, 1, drop = FALSE], rho = 1))
  expect_reordered(classo_path(x, rev(x[, 1])))
  expect_no_warning(classo_each(x, y, rho = 1))
  expect_no_warning(classo(x[-1, ], x[-43, 1], rho = 1))
})
