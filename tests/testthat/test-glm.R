skip_if_not_installed("MASS")

convex_families <- list(
  Gamma(), Gamma("log"), binomial("probit"), binomial("cloglog"), binomial("log"),
  poisson("identity"), poisson("sqrt"), quasipoisson(), quasibinomial(), inverse.gaussian(),
  quasi("log", "mu^2"), quasi(power(1 / 3), "mu"), MASS::negative.binomial(3)
)
bent_families <- list(
  Gamma("identity"), gaussian("log"), gaussian("inverse"), inverse.gaussian("log"),
  binomial("cauchit")
)

glm_peer <- function(args, ...) {
  start <- c(args$family$linkfun(mean(args$y)), numeric(ncol(args$x)))
  suppressWarnings(glm(
    args$y ~ args$x, args$family,
    weights = args$weights, start = start, control = list(epsilon = 1e-15, maxit = 500), ...
  ))
}

expect_like_glm <- function(fit, peer, label) {
  expect_close(coef(fit), coef(peer), 1e-6, label)
  expect_close(fitted(fit), fitted(peer), 1e-6, label)
  expect_close(residuals(fit, type = "deviance"), residuals(peer), 1e-6, label)
  expect_equal(deviance(fit), deviance(peer), label = label)
  expect_equal(c(AIC(fit), BIC(fit)), c(AIC(peer), BIC(peer)), label = label)
}

test_that("at rho = 0 a family object gives glm's fit and likelihood", {
  for (family in convex_families) {
    args <- glm_data(family, 150, 3)
    args$weights <- ceiling(args$weights)
    expect_no_warning(fit <- call_with(classo, args, rho = 0))
    expect_like_glm(fit, glm_peer(args), family_label(family))
  }
})

test_that("a link that makes the loss non-convex is reported, and still fitted", {
  for (family in bent_families) {
    args <- glm_data(family, 150, 3)
    args$weights <- ceiling(args$weights)
    expect_model_warning(fit <- call_with(classo, args, rho = 0), "non-convex")
    expect_like_glm(fit, glm_peer(args), family_label(family))
    expect_output(print(fit), "may be local")
  }
})

test_that("a non-convex loss has a path only where it is all but convex", {
  args <- c(glm_data(gaussian("log")), list(A = rep(1, 6)))
  expect_model_warning(path <- call_with(classo_path, args), "non-convex")
  expect_identical(path$ending, "complete")
  expect_kkt(path, args, tolerance = 1e-7)
  heavy <- glm_data(binomial("cauchit"))
  expect_input_error(allow_cut_off(call_with(classo_path, heavy)), "cannot be followed")
})

test_that("penalised and unconstrained, a family object gives glmnet's fit", {
  skip_if_not_installed("glmnet")
  glmnet::glmnet.control(epsnr = 1e-14, mxitnr = 200)
  withr::defer(glmnet::glmnet.control(factory = TRUE))
  for (family in list(Gamma("log"), binomial("probit"), MASS::negative.binomial(3))) {
    args <- glm_data(family)
    rho <- c(8, 2)
    args$weights <- rep(1, 100)
    peer <- peer_glmnet(
      args$x, args$y, family,
      alpha = 0.7, lambda = rho / sum(args$weights), standardize = FALSE, thresh = 1e-20
    )
    fit <- call_with(classo, args, rho = rho, alpha = 0.7)
    expect_close(coef(fit), as.matrix(coef(peer)), 1e-6, family_label(family))
  }
})

test_that("family objects and the squared hinge are optimal under constraints", {
  hinge <- replace(family_data("binomial"), "family", "squared_hinge")
  for (args in c(lapply(convex_families, glm_data), list(hinge))) {
    size <- max(abs(coef(call_with(classo, args, rho = 3))[-1]))
    args <- c(args, list(A = rep(1, 6), b = size / 4, C = c(1, -1, 0, 0, 0, 0), d = size / 2))
    args$lower <- -size / 2
    for (D in list(NULL, penalty_fused(6, 0.5))) {
      args$D <- D
      expect_no_warning(fit <- call_with(classo, args, rho = c(10, 1, 0)))
      expect_kkt(fit, args, tolerance = 1e-6, label = args$family[[1]])
    }
  }
})

test_that("the default links are the built-in losses, and stats' families are stored as names", {
  args <- family_data("binomial")
  expect_identical(call_with(classo, args, family = binomial(), rho = 1)$family, "binomial")
  fit <- classo(args$x, args$y, family = "quasibinomial", rho = 1)
  expect_identical(unserialize(serialize(fit, NULL)), fit)
  expect_close(coef(fit), coef(classo(args$x, args$y, family = "binomial", rho = 1)), 1e-8)
  edited <- poisson()
  parts <- c("variance", "dev.resids", "aic")
  edited[parts] <- MASS::negative.binomial(2)[parts]
  args <- glm_data(MASS::negative.binomial(2))
  path <- unserialize(serialize(call_with(classo_path, args, family = edited), NULL))
  expect_close(coef(path, rho = 1.5), coef(call_with(classo, args, rho = 1.5)), 1e-7)
})

test_that("classes and pairs of counts are read as glm() reads them", {
  frame <- random_frame(100)
  frame$hits <- rbinom(100, 5, plogis(frame$age))
  frame$class <- factor(frame$hits > 2, labels = c("low", "high"))
  renamed <- replace(binomial("probit"), "family", "own")
  for (family in list(binomial("cloglog"), renamed)) {
    for (model in c(class ~ dose + site + offset(age / 2), cbind(hits, 5 - hits) ~ age)) {
      peer <- glm(model, family, frame, control = list(epsilon = 1e-15, maxit = 100))
      expect_like_glm(classo(model, frame, family = family, rho = 0), peer, family$family)
    }
  }
  fit <- classo(class ~ age, frame, family = binomial("cloglog"), rho = 0)
  expect_identical(predict(fit, type = "class") == "high", unname(fitted(fit) > 0.5))
})

test_that("unlikely outcomes and tiny means keep their true loss", {
  x <- cbind(c(-30, 1, 2, -1))
  y <- c(1, 1, 0, 0)
  fit <- classo(x, y, family = binomial("probit"), lower = 1, intercept = FALSE, rho = 0)
  expect_equal(fit$loss, -sum(pnorm(c(-30, 1, -2, 1), log.p = TRUE)))
  args <- glm_data(Gamma("log"))
  tiny <- call_with(classo, args, y = 1e-20 * args$y, rho = 1)
  expect_close(coef(tiny)[-1], coef(call_with(classo, args, rho = 1))[-1], 1e-7)
  plain <- call_with(classo, args, family = Gamma(), rho = 0)
  for (unit in c(1e-6, 1e6)) {
    scaled <- call_with(classo, args, y = unit * args$y, family = Gamma(), rho = 0)
    expect_close(unit * coef(scaled), coef(plain), 1e-7)
  }
})

test_that("only rows with weight are kept valid, and others are reported", {
  args <- glm_data(poisson("identity"), p = 2)
  without <- classo(args$x[-1, ], args$y[-1], family = args$family, rho = 1)
  args$x[1, ] <- c(-100, 0)
  fit <- call_with(classo, args, weights = rep(0:1, c(1, 99)), rho = 1)
  expect_close(c(coef(fit), AIC(fit)), c(coef(without), AIC(without)), 1e-7)
  expect_model_warning(predict(fit, args$x, type = "response"), "1 new row is not a valid mean")
  split <- list(list(train = 2:80, test = c(1, 81:100)))
  cv <- allow_cut_off(call_with(classo_cv, args, resamples = split, rho = c(1e4, 1)))
  expect_identical(is.finite(cv$cvm), c(TRUE, FALSE))
  expect_input_error(call_with(classo_cv, args, resamples = split, rho = 1), "valid mean")
})

test_that("an optimum at the edge of the valid predictors is named as the cause", {
  x <- cbind(1:8)
  edges <- list(
    list(y = c(0, 0, 0, 1, 3, 5, 8, 9), family = poisson("identity")),
    list(y = c(0, 0, 1, 0, 1, 1, 1, 1), family = binomial("log"))
  )
  edge <- function(...) expect_warning(..., "at the edge", class = "conlasso_warning_accuracy")
  for (args in edges) {
    edge(fit <- call_with(classo, args, x = x, rho = 0))
    expect_true(args$family$validmu(fitted(fit)))
  }
  for (args in edges) {
    edge(call_with(classo_path, args, x = x))
  }
})

test_that("the criteria use the dispersion", {
  args <- replace(glm_data(Gamma("log")), "weights", list(NULL))
  path <- call_with(classo_path, args)
  dispersion <- summary(glm_peer(args))$dispersion
  expect_equal(classo_select(path, "bic")$curve$value, BIC(path))
  expect_equal(classo_select(path, "cp")$sigma2, dispersion, tolerance = 1e-6)
  expect_equal(classo_select(path, "aic", sigma2 = 2)$curve$value, deviance(path) / 2 + 2 * path$df)
  quasi <- call_with(classo_path, args, family = quasi("log", "mu^2"))
  chosen <- classo_select(quasi, "aic")
  expect_equal(chosen$curve$value, deviance(quasi) / dispersion + 2 * quasi$df, tolerance = 1e-6)
  expect_output(print(chosen), "Dispersion")
  expect_identical(glance(chosen)$AIC, NA_real_)
  wide <- glm_data(quasipoisson(), 20, 30)
  expect_gt(classo_select(call_with(classo, wide))$sigma2, 0)
  counts <- call_with(classo, glm_data(MASS::negative.binomial(3)))
  expect_input_error(classo_select(counts, sigma2 = 1), "`sigma2` cannot be used")
})

test_that("folds, many responses, terms and signals take family objects", {
  args <- replace(glm_data(Gamma("log")), "weights", list(NULL))
  foldid <- rep(1:2, 50)
  held_out <- vapply(1:2, function(k) {
    fit <- classo(args$x[foldid != k, ], args$y[foldid != k], family = args$family, rho = 1)
    mean <- predict(fit, args$x[foldid == k, ], type = "response")
    mean(args$family$dev.resids(args$y[foldid == k], mean, 1))
  }, 0)
  expect_equal(call_with(classo_cv, args, foldid = foldid, rho = 2)$cvm, mean(held_out))
  fits <- call_with(classo_each, args, y = cbind(a = args$y, b = rev(args$y)), rho = 1)
  second <- call_with(classo, args, y = rev(args$y), rho = 1)
  expect_close(coef(fits)[, "b"], coef(second))
  expect_equal(glance(fits)$AIC[2], AIC(second))
  expect_input_error(call_with(classo_each, args, y = cbind(args$y, 0), rho = 1), "`y[, 2]`")
  # An ordered fit in an exponential family is isotonic regression of the means.
  y <- replace(args$y[1:30] * 1:30, 7, NA)
  ordered <- classo(NULL, y, family = Gamma("log"), constraints = con_increasing(), rho = 0)
  expect_close(fitted(ordered)[-7], isoreg(y[-7])$yf, 1e-5)
  frame <- data.frame(y = y, v = 1:30)
  shaped <- classo(y ~ term_trend(v, 0, "increasing"), frame, family = Gamma(), rho = 0)
  expect_close(fitted(shaped), rep(mean(y[-7]), 29), 1e-5)
})

test_that("the squared hinge classifies, in any coding", {
  args <- replace(family_data("binomial"), "family", "squared_hinge")
  fit <- call_with(classo, args, y = 2 * args$y - 1, rho = 2)
  eta <- drop(cbind(1, args$x) %*% coef(fit))
  expect_equal(deviance(fit), sum(args$weights * pmax(1 - (2 * args$y - 1) * eta, 0)^2))
  expect_equal(predict(fit, type = "class"), sign(eta))
  expect_close(fitted(fit), pmin(pmax((eta + 1) / 2, 0), 1))
  labels <- data.frame(a = c("no", "yes")[args$y + 1], b = 1 - args$y)
  fits <- call_with(classo_each, args, y = labels, rho = 2)
  expect_close(coef(fits), cbind(coef(fit), -coef(fit)), 1e-7)
  for (family in list("squared_hinge", binomial("probit"))) {
    cv <- allow_cut_off(call_with(classo_cv, args, family = family, measure = "auc", nfolds = 3))
    expect_gt(max(cv$cvm), 0.7)
    expect_lte(diff(range(table(cv$foldid[args$y == 1]))), 1)
  }
})

test_that("faults in a family object are explained", {
  args <- glm_data(Gamma("log"))
  fit <- function(...) call_with(classo, args, ..., rho = 1)
  expect_input_error(fit(y = args$y - 6), "non-positive values")
  expect_input_error(fit(y = -args$y, family = gaussian("log")), "No mean near the response")
  expect_input_error(fit(y = factor(args$y > 6)), "must be numeric")
  expect_input_error(fit(family = replace(Gamma(), "variance", 1)), "lacks `variance`")
  expect_input_error(fit(family = replace(Gamma(), "variance", list(identity))), "do not agree")
  expect_input_error(fit(method = "qp"), "squared loss only")
  failing <- args$family
  failing$variance <- function(mu) {
    warning("noise")
    # Only the solver tries the model with an intercept alone.
    if (length(mu) == 100 && var(mu) == 0) stop("worn out") else mu^2
  }
  expect_no_warning(expect_input_error(fit(family = failing), "worn out"))
  skip_if_not_installed("mgcv")
  expect_input_error(fit(family = mgcv::nb()), "only mgcv")
})
