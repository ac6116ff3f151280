glmnet_fit <- function(args, rho, ...) {
  skip_if_not_installed("glmnet")
  peer_glmnet(
    args$x,
    args$y,
    args$family,
    weights = args$weights,
    lambda = rho / sum(args$weights),
    thresh = 1e-14,
    maxit = 1e7,
    ...
  )
}

test_that("unconstrained and bounded fits are glmnet's", {
  rho <- c(12, 4, 1)
  for (family in c("binomial", "poisson", "cox")) {
    args <- family_data(family)
    if (family == "cox") {
      # glmnet breaks ties between events and censored times in its own way.
      args$y[, "time"] <- args$y[, "time"] + (1 - args$y[, "status"]) / 2
    }
    for (bound in c(Inf, 0.3)) {
      peer <- glmnet_fit(
        args,
        rho,
        standardize = FALSE,
        lower.limits = -bound,
        upper.limits = bound
      )
      fit <- call_with(classo, args, rho = rho, lower = -bound, upper = bound)
      expect_close(coef(fit), as.matrix(coef(peer)), 1e-5, family)
    }
    peer <- glmnet_fit(args, rho, alpha = 0.5, offset = args$x[, 6] / 2)
    fit <- call_with(
      classo,
      args,
      rho = rho,
      alpha = 0.5,
      standardize = TRUE,
      offset = args$x[, 6] / 2
    )
    expect_close(coef(fit), as.matrix(coef(peer)), 1e-5, family)
  }
})

test_that("multinomial probabilities and objective are glmnet's", {
  args <- family_data("multinomial")
  rho <- c(12, 2)
  for (bound in c(Inf, 0.4)) {
    peer <- glmnet_fit(args, rho, standardize = FALSE, lower.limits = -bound, upper.limits = bound)
    fit <- call_with(classo, args, rho = rho, lower = -bound, upper = bound)
    probability <- predict(peer, args$x, type = "response")
    expect_close(predict(fit, args$x, type = "response"), probability, 1e-5)
    objective <- vapply(
      1:2,
      function(k) {
        penalty <- sum(vapply(peer$beta, function(beta) sum(abs(beta[, k])), 0))
        rho[k] * penalty - sum(args$weights * log(probability[cbind(1:120, as.integer(args$y), k)]))
      },
      0
    )
    expect_close(fit$objective, objective, 1e-5)
  }
})

test_that("at rho = 0 the fit is glm's", {
  frame <- random_frame(100)
  frame$hits <- rbinom(100, 5, plogis(frame$age))
  frame$misses <- sample(0:4, 100, replace = TRUE)
  frame$class <- factor(frame$hits > 2, labels = c("low", "high"))
  frame$times <- rep(1:2, 50)
  models <- list(
    list(class ~ age + site, binomial()),
    list(cbind(hits, misses) ~ age + dose, binomial),
    list(hits ~ age + site + offset(log(dose)), poisson())
  )
  for (model in models) {
    peer <- glm(model[[1]], model[[2]], frame, weights = times, control = list(epsilon = 1e-14))
    fit <- classo(model[[1]], frame, family = model[[2]], weights = times, rho = 0)
    expect_equal(coef(fit), coef(peer), tolerance = 1e-7)
    expect_equal(predict(fit, frame, type = "response"), fitted(peer), tolerance = 1e-7)
    expect_equal(residuals(fit, type = "deviance"), residuals(peer), tolerance = 1e-7)
    expect_equal(c(deviance(fit), AIC(fit), nobs(fit)), c(deviance(peer), AIC(peer), nobs(peer)))
  }
  peer <- glm(hits / 5 ~ age, binomial, frame, weights = rep(5, 100))
  fit <- classo(hits / 5 ~ age, frame, family = "binomial", weights = rep(5, 100), rho = 0)
  expect_equal(AIC(fit), AIC(peer))
})

test_that("at rho = 0 the Cox fit is coxph's with Breslow ties", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  model <- survival::Surv(time %/% 30, status) ~ age + factor(sex) + ph.karno
  peer <- survival::coxph(model, lung, weights = age / 60, ties = "breslow", eps = 1e-11)
  fit <- classo(model, lung, weights = age / 60, family = "cox", rho = 0)
  expect_equal(coef(fit), coef(peer), tolerance = 1e-7)
  expect_equal(BIC(fit), BIC(peer))
  expect_close(residuals(fit), residuals(peer), 1e-6)
  expect_close(
    residuals(fit, type = "deviance"),
    residuals(peer, "deviance") * sqrt(peer$weights),
    1e-6
  )
  expect_close(fitted(fit), predict(peer, type = "risk", reference = "zero"), 1e-6)
})

test_that("every family is optimal under general constraints", {
  limits <- list(
    A = rbind(1, c(1, 0, 0, -1, 0, 0)),
    b = c(0.2, 0.3),
    C = rbind(c(1, -1, 0, 0, 0, 0), c(0, 0, 1, 0, 1, -1)),
    d = c(0.8, 0.1),
    lower = -0.6
  )
  for (family in other_families) {
    args <- c(family_data(family), limits)
    variants <- list(
      plain = list(),
      net = list(alpha = 0.5, standardize = TRUE, ridge = 0.1),
      fused = list(D = penalty_fused(6, 0.5)),
      sparse = list(x = Matrix::Matrix(args$x * (abs(args$x) > 0.7), sparse = TRUE))
    )
    for (name in names(variants)) {
      variant <- replace(args, names(variants[[name]]), variants[[name]])
      expect_no_warning(fit <- call_with(classo, variant, rho = c(15, 3, 0)))
      expect_kkt(fit, variant, tolerance = 1e-6, label = paste(family, name))
    }
  }
})

test_that("the default grid starts at each loss's exact rho_max", {
  for (family in other_families) {
    args <- c(family_data(family, n = 60), list(A = rep(1, 6)))
    fit <- call_with(classo, args)
    expect_kkt(fit, args, fit$rho[c(1, 50, 100)], 1e-6, family)
    expect_true(all(split_coefficients(fit, fit$rho[1])$beta == 0), label = family)
    below <- call_with(classo, args, rho = fit$rho[1] * (1 - 1e-4))
    expect_true(any(split_coefficients(below, below$rho)$beta != 0), label = family)
  }
})

test_that("a binary response may be numbers, logical, a factor or text", {
  args <- family_data("binomial")
  fit <- call_with(classo, args, rho = 2)
  positive <- drop(cbind(1, args$x) %*% coef(fit)) > 0
  codings <- list(0:1, c(FALSE, TRUE), factor(c("well", "ill"), c("well", "ill")), c("no", "yes"))
  for (classes in codings) {
    coded <- call_with(classo, args, y = classes[args$y + 1], rho = c(5, 2))
    expect_equal(coef(coded, rho = 2), coef(fit), tolerance = 1e-7)
    expect_equal(predict(coded, args$x, rho = 2, type = "class"), classes[positive + 1])
    expect_equal(predict(coded, args$x, type = "class")[, 2], as.vector(classes[positive + 1]))
  }
})

test_that("multinomial results have a dimension for the classes", {
  args <- c(family_data("multinomial"), list(A = rep(1, 6)))
  fit <- call_with(classo, args, rho = c(8, 2))
  expect_identical(
    dimnames(coef(fit)),
    list(c("(Intercept)", colnames(args$x)), c("a", "b", "c"), c("8", "2"))
  )
  beta <- coef(fit, rho = 2)
  expect_close(colSums(beta[-1, ]), numeric(3))
  eta <- cbind(1, args$x) %*% beta
  probability <- exp(eta) / rowSums(exp(eta))
  expect_equal(predict(fit, args$x, rho = 2), eta)
  expect_equal(fitted(fit, rho = 2), probability)
  expect_equal(predict(fit, rho = 2, type = "class"), factor(letters[max.col(eta)]))
  log_lik <- sum(args$weights * log(probability[cbind(1:120, args$y)]))
  expect_equal(as.vector(logLik(fit, rho = 2)), log_lik)
  expect_equal(sum(residuals(fit, 2, "deviance")^2), -2 * log_lik)
  table <- tidy(fit, rho = 2)
  expect_equal(table$estimate, beta[cbind(table$term, as.character(table$class))])
  expect_close(augment(fit, rho = 2)$.fitted_b, probability[, "b"])
  expect_identical(summary(fit)$constraints$constraint, sprintf("A[1, ] [%s]", c("a", "b", "c")))
  counts <- 2 * outer(args$y, levels(args$y), "==")
  expect_close(fitted(call_with(classo, args, y = counts, rho = 4)), probability, 1e-6)
  offset <- args$x[, 1:3] / 3
  expect_kkt(
    call_with(classo, args, offset = offset, rho = 2),
    c(args, list(offset = offset)),
    tolerance = 1e-6
  )
  expect_input_error(call_with(classo, args, offset = offset[, 1]), "a column for each class")
})

test_that("the Huber fit resists outliers, and is least squares for a large delta", {
  data <- random_data(200, 3, noise = 0.5)
  y <- data$y + rep(c(50, 0), c(10, 190))
  fit <- classo(data$x, y, family = "huber", rho = 0)
  expect_close(coef(fit), c(0, 2, -1.5, 1), 0.15)
  expect_equal(fit$huber_delta, 1.345 * mad(residuals(fit)), tolerance = 0.01)
  expect_equal(deviance(fit), 2 * fit$objective)
  expect_close(
    coef(classo(data$x, y, family = "huber", huber_delta = 1e3, rho = 0)),
    coef(lm(y ~ data$x))
  )
  wide <- random_data(10, 20)
  expect_equal(classo(wide$x, wide$y, family = "huber", rho = 1)$huber_delta, 1.345 * mad(wide$y))
  expect_close(coef(classo(wide$x, rep(2, 10), family = "huber", rho = 1)), c(2, numeric(20)))
})

test_that("separation is a warning, with finite coefficients", {
  x <- cbind(c(-3:-1, 1:3), c(1, 0, 1, 0, 1, 0))
  responses <- list(
    binomial = x[, 1] > 0,
    multinomial = rep(c("a", "b", "c"), each = 2),
    cox = cbind(time = 1:6, status = 1),
    poisson = c(0, 2, 0, 1, 0, 3)
  )
  for (family in names(responses)) {
    expect_warning(
      fit <- classo(x, responses[[family]], family = family, rho = c(0.5, 0)),
      "no finite optimum",
      class = "conlasso_warning_accuracy"
    )
    expect_identical(fit$status, c("optimal", "inaccurate"), label = family)
    expect_true(all(is.finite(c(coef(fit), deviance(fit), fit$kkt))), label = family)
  }
})

test_that("the Cox deviance survives linear predictors far apart", {
  problem <- list(y = 1:4, event = rep(1, 4))
  expect_equal(cox_deviance(problem, cbind(c(3000, 2000, 0, 0)), rep(1, 4)), 2 * log(2))
})

test_that("responses that do not suit the family are explained", {
  x <- random_data(6, 2)$x
  fit <- function(y, family, ...) classo(x, y, family = family, ..., rho = 1)
  expect_input_error(fit(c(1, 2, 1, 2, 1, 2), "binomial"), "between 0 and 1")
  expect_input_error(fit(rep(letters[1:3], 2), "binomial"), "multinomial")
  expect_input_error(fit(cbind(1:6, -1), "binomial"), "never negative")
  expect_input_error(fit(c(1, 2, -1, 0, 0, 1), "poisson"), "`y[3]` is -1")
  expect_input_error(fit(factor(rep(1:2, 3), 1:3), "multinomial"), 'class "3"')
  expect_input_error(fit(rep("a", 6), "multinomial"), "two classes")
  expect_input_error(fit(c(letters[1:5], NA), "multinomial"), "missing")
  expect_input_error(fit(1:6 / 7, "multinomial"), "hold classes")
  expect_input_error(fit(1:6, "cox"), "Surv")
  expect_input_error(fit(cbind(time = 1:6, status = 0), "cox"), "no events")
  expect_input_error(fit(cbind(time = 1:6, status = 2), "cox"), "0 or 1")
  expect_input_error(fit(cbind(time = 1:6, status = 1), "cox", intercept = TRUE), "no intercept")
  expect_input_error(
    fit(cbind(start = 1:6, stop = 6, status = 1), "cox"),
    "`start[6]` is 6"
  )
  expect_input_error(fit(1:6, binomial("probit")), "between 0 and 1")
  expect_input_error(fit(1:6, "gamma"), '"gaussian"')
  expect_input_error(fit(1:6 / 6, "squared_hinge"), "two classes")
  expect_input_error(fit(cbind(1:6, 1), "squared_hinge"), "one column")
  expect_input_error(fit(1:6, "poisson", ties = "efron"), 'family = "cox"')
  expect_input_error(fit(1:6, "poisson", reference = 1), 'family = "multinomial"')
})

test_that("the tests call each version of glmnet in its own way", {
  args <- list(family = "cox", thresh = 1e-14, maxit = 9)
  expect_identical(glmnet_arguments(args, numeric_version("4.1.10")), args)
  expect_identical(
    glmnet_arguments(args, numeric_version("5.0")),
    list(family = "cox", control = args[-1], cox.ties = "breslow")
  )
})
