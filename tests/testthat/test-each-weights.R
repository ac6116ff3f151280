# Many responses with weights of their own, against a loop over classo().
data <- random_data(40, 5)
y <- cbind(a = data$y, b = rnorm(40) - data$signal, c = data$x[, 4] + rnorm(40))
weights <- matrix(rexp(120), 40, dimnames = list(NULL, colnames(y)))
weights[1:5, "b"] <- 0
shared <- list(x = data$x, y = y, weights = weights)

one_by_one <- function(args) {
  lapply(1:3, function(k) {
    rho <- rep_len(args$rho, 3)[k]
    call_with(classo, args, y = args$y[, k], weights = args$weights[, k], rho = rho)
  })
}

test_that("without a penalty, each response gets its own weighted least squares", {
  fits <- call_with(classo_each, shared, intercept = TRUE, rho = 0)
  for (k in 1:3) {
    peer <- lm(y[, k] ~ data$x, weights = weights[, k])
    expect_close(coef(fits)[, k], coef(peer))
    expect_close(fitted(fits)[, k], fitted(peer))
    expect_close(fits$loss[k], deviance(peer) / 2)
  }
})

cases <- list(
  "constraints" = list(constraints = list(con_sum(1), con_norm(2))),
  "standardized columns" = list(standardize = TRUE, intercept = TRUE),
  "a sparse design" = list(x = Matrix::Matrix(data$x, sparse = TRUE), standardize = TRUE),
  "MCP" = list(penalty = "mcp", standardize = TRUE),
  "the adaptive lasso" = list(penalty = "adaptive"),
  "a binomial family" = list(y = (y > 0) + 0, family = "binomial", standardize = TRUE),
  "a family object" = list(y = exp(y / 4), family = Gamma("log")),
  "Huber's loss" = list(family = "huber"),
  "ADMM" = list(method = "admm", lower = -1)
)
for (name in names(cases)) {
  test_that(paste("a matrix of weights equals a loop with", name), {
    args <- c(shared, list(rho = c(4, 1, 2)))
    args[names(cases[[name]])] <- cases[[name]]
    fits <- do.call(classo_each, args)
    loop <- one_by_one(args)
    expect_close(coef(fits), sapply(loop, coef), 1e-7)
    expect_close(fits$objective, sapply(loop, `[[`, "objective"), 1e-7)
    expect_close(fits$df, sapply(loop, `[[`, "df"))
    expect_close(multipliers(fits[[2]])$lower, multipliers(loop[[2]])$lower, 1e-6)
  })
}

test_that("one response, and the table of all, use the weights of each", {
  fits <- classo_each(data$x, y, weights = weights, standardize = TRUE, rho = 3)
  loop <- one_by_one(c(shared, standardize = TRUE, rho = 3))
  table <- do.call(rbind, lapply(loop, glance))
  columns <- intersect(names(table), names(glance(fits)))
  columns <- setdiff(columns, c("kkt", "iterations", "method"))
  expect_true(all(c("deviance", "nobs") %in% columns))
  expect_equal(glance(fits)[columns], table[columns], ignore_attr = TRUE)
  expect_close(weights(fits[["b"]]), weights[, "b"])
  expect_close(logLik(fits[["b"]]), logLik(loop[[2]]))
  expect_identical(nobs(fits[["b"]]), nobs(loop[[2]]))
  lighter <- one_by_one(c(shared, standardize = TRUE, rho = 1))
  expect_close(coef(update(fits, rho = 1)), sapply(lighter, coef))
  expect_close(coef(update(fits[["b"]], rho = 1)), coef(lighter[[2]]))
})

test_that("a formula drops the same rows from the weights as from the responses", {
  frame <- data.frame(data$x, y)
  frame$v1[7] <- NA
  fits <- classo_each(cbind(a, b, c) ~ ., frame, weights = weights, subset = -(38:40), rho = 0)
  rows <- setdiff(1:37, 7)
  for (k in 1:3) {
    peer <- lm.wfit(cbind(1, data$x[rows, ]), y[rows, k], weights[rows, k])
    expect_close(coef(fits)[, k], peer$coefficients)
    expect_close(coef(update(fits[[k]], rho = 0)), peer$coefficients)
  }
})

test_that("columns of weights are matched by name, or else by position", {
  expected <- sapply(one_by_one(c(shared, rho = 2)), coef)
  for (given in list(weights[, 3:1], unname(weights), as.data.frame(weights))) {
    fits <- classo_each(data$x, y, weights = given, rho = 2)
    expect_close(coef(fits), expected)
    expect_identical(colnames(coef(fits)), colnames(y))
    expect_close(coef(update(fits[[1]], rho = 2)), expected[, 1])
    expect_close(coef(update(fits[1:2], rho = 2)), expected[, 1:2])
  }
})

test_that("weights of the wrong shape, names or values are refused", {
  fit <- function(weights) classo_each(data$x, y, weights = weights, rho = 1)
  wrong <- list(
    weights[, 1:2], weights[-1, ], `colnames<-`(weights, c("a", "b", "z")),
    replace(weights, 50, -1), replace(weights, 50, NA), replace(weights, 50, Inf)
  )
  for (given in wrong) {
    expect_input_error(fit(given), "weights")
  }
  expect_input_error(fit(replace(weights, 41:80, 0)), "response `b` is zero")
  expect_input_error(classo(data$x, y[, 1], weights = weights, rho = 1), "`weights`")
})
