# Refits every training set, and scores the held-out rows with `loss(fit, x, y)`.
refit_scores <- function(args, foldid, rho, loss = function(fit, x, y) (y - predict(fit, x))^2) {
  rows <- function(value, kept) if (is.matrix(value)) value[kept, , drop = FALSE] else value[kept]
  weights <- if (is.null(args$weights)) rep(1, length(foldid)) else args$weights
  scores <- sapply(sort(unique(foldid)), function(fold) {
    kept <- foldid != fold
    vapply(
      rho,
      function(value) {
        fit <- call_with(
          classo,
          args,
          x = args$x[kept, ],
          y = rows(args$y, kept),
          weights = weights[kept],
          rho = value * sum(weights[kept]) / sum(weights)
        )
        weighted.mean(loss(fit, rows(args$x, !kept), rows(args$y, !kept)), weights[!kept])
      },
      0
    )
  })
  scores <- matrix(scores, length(rho))
  shares <- tapply(weights, foldid, sum) / sum(weights)
  cvm <- drop(scores %*% shares)
  list(cvm = cvm, cvsd = sqrt(drop((scores - cvm)^2 %*% shares) / (length(shares) - 1)))
}

cv_problems <- list(
  tall = c(
    random_data(40, 8)[c("x", "y", "weights")],
    list(
      A = rep(1, 8),
      b = 1,
      lower = -1,
      intercept = TRUE,
      standardize = TRUE
    )
  ),
  wide = c(random_data(28, 40, noise = 0.7)[c("x", "y")], list(A = rep(1, 40))),
  fused = c(random_data(30, 6, noise = 1.5)[c("x", "y")], list(D = penalty_fused(6), ridge = 0.5))
)

test_that("the exact curve equals refitting, and no grid finds a lower value", {
  for (args in cv_problems) {
    foldid <- rep_len(1:4, length(args$y))
    cv <- call_with(classo_cv, args, foldid = foldid)
    some <- c(1, 7, 30, 60, match(c(cv$rho_min, cv$rho_1se), cv$rho))
    expected <- refit_scores(args, foldid, cv$rho[some])
    expect_equal(cv$cvm[some], expected$cvm, tolerance = 1e-9)
    expect_equal(cv$cvsd[some], expected$cvsd, tolerance = 1e-9)
    expect_equal(expected$cvm[6], expected$cvm[5] + expected$cvsd[5], tolerance = 1e-9)

    grid <- c(cv$rho[1] * 1e-4^runif(400, -0.1, 1), cv$rho_min * (1 + c(-1, 1) * 1e-4))
    on_grid <- call_with(classo_cv, args, foldid = foldid, rho = grid)
    expect_gte(min(on_grid$cvm), min(cv$cvm) * (1 - 1e-12))
    expect_lte(on_grid$rho_1se, cv$rho_1se * (1 + 1e-6))
    expect_equal(on_grid$cvm[c(50, 200)], refit_scores(args, foldid, on_grid$rho[c(50, 200)])$cvm)
  }
})

test_that("the curve is glmnet's when there are no constraints", {
  skip_if_not_installed("glmnet")
  foldid <- rep_len(1:5, 120)
  rho <- c(10, 5, 2)
  measures <- list(
    gaussian = c("deviance", "mae"),
    binomial = c("deviance", "class", "auc"),
    poisson = c("deviance", "mse")
  )
  for (family in names(measures)) {
    args <- family_data(family)[c("x", "y", "family")]
    for (measure in measures[[family]]) {
      peer <- call_with(
        peer_cv_glmnet,
        args,
        foldid = foldid,
        lambda = rho / 120,
        standardize = FALSE,
        type.measure = measure,
        thresh = 1e-14
      )
      cv <- allow_cut_off(
        call_with(classo_cv, args, foldid = foldid, rho = rho, intercept = TRUE, measure = measure)
      )
      expect_close(c(cv$cvm, cv$cvsd), c(peer$cvm, peer$cvsd), 1e-5, paste(family, measure))
      expect_equal(c(cv$rho_min, cv$rho_1se), 120 * c(peer$lambda.min, peer$lambda.1se))
    }
  }
})

test_that("multinomial curves equal refitting", {
  args <- c(family_data("multinomial"), list(A = rep(1, 6)))
  foldid <- rep_len(1:3, 120)
  probability <- function(fit, x) predict(fit, x, type = "response")
  losses <- list(
    deviance = function(fit, x, y) -2 * log(probability(fit, x)[cbind(seq_along(y), y)]),
    class = function(fit, x, y) predict(fit, x, type = "class") != y,
    mse = function(fit, x, y) rowSums((probability(fit, x) - outer(y, levels(y), "=="))^2)
  )
  for (measure in names(losses)) {
    cv <- allow_cut_off(
      call_with(classo_cv, args, foldid = foldid, rho = c(10, 2), measure = measure)
    )
    expected <- refit_scores(args, foldid, c(10, 2), losses[[measure]])
    expect_equal(cv[c("cvm", "cvsd")], expected, tolerance = 1e-7)
  }
})

test_that("constrained Huber and Cox curves equal refitting", {
  skip_if_not_installed("survival")
  foldid <- rep_len(1:3, 120)
  args <- c(family_data("huber"), list(A = rep(1, 6)))
  huber <- function(fit, x, y) {
    size <- abs(y - predict(fit, x))
    ifelse(size <= 1, size^2, 2 * size - 1)
  }
  expect_equal(
    call_with(classo_cv, args, foldid = foldid, rho = 3)$cvm,
    refit_scores(args, foldid, 3, huber)$cvm
  )

  args <- c(family_data("cox")[c("x", "y", "family")], list(A = rep(1, 6)))
  as_surv <- function(y) survival::Surv(y[, 1], y[, 2])
  concordance <- function(fit, x, y) {
    rep(survival::concordance(as_surv(y) ~ predict(fit, x), reverse = TRUE)$concordance, nrow(x))
  }
  cv <- allow_cut_off(
    call_with(classo_cv, args, foldid = foldid, rho = c(1e3, 3), measure = "concordance")
  )
  expect_equal(cv$cvm, refit_scores(args, foldid, c(1e3, 3), concordance)$cvm)
  expect_identical(cv$rho_min, 3)
  # The saturated terms do not depend on rho, so differences need only coxph's log-likelihood.
  added <- function(fit, x, y) {
    all_rows <- survival::coxph(as_surv(args$y) ~ offset(predict(fit, args$x)), ties = "breslow")
    rep(-2 * (all_rows$loglik - as.vector(logLik(fit))) / nrow(x), nrow(x))
  }
  cv <- allow_cut_off(call_with(classo_cv, args, foldid = foldid, rho = c(20, 3)))
  expect_equal(diff(cv$cvm), diff(refit_scores(args, foldid, c(20, 3), added)$cvm))
})

test_that("offsets, zero weights and sparse x are carried into the folds", {
  data <- random_data(30, 5)
  foldid <- rep_len(1:3, 30)
  offset <- data$weights
  cv <- classo_cv(
    Matrix::Matrix(data$x, sparse = TRUE),
    data$y + offset,
    offset = offset,
    weights = rep(1:0, c(24, 6)),
    foldid = foldid
  )
  expected <- refit_scores(
    list(x = data$x[1:24, ], y = data$y[1:24]),
    foldid[1:24],
    cv$rho[c(5, 50)]
  )
  expect_equal(cv$cvm[c(5, 50)], expected$cvm)
})

test_that("rho_end and max_df end the curve", {
  args <- c(cv_problems$wide, list(foldid = rep_len(1:4, 28)))
  cv <- allow_cut_off(call_with(classo_cv, args, rho_end = 7))
  expect_identical(min(cv$rho), 7)
  expect_equal(tail(cv$cvm, 1), refit_scores(cv_problems$wide, args$foldid, 7)$cvm)
  cv <- allow_cut_off(call_with(classo_cv, args, max_df = 5))
  expect_lte(max(cv$df), 5)
  expect_equal(tail(cv$cvm, 1), refit_scores(cv_problems$wide, args$foldid, min(cv$rho))$cvm)
  expect_input_error(call_with(classo_cv, args, alpha = 0.5, rho_end = 1), "on a grid")
  simplex <- classo_cv(args$x[, 1:4], args$y, constraints = con_simplex(), foldid = args$foldid)
  expect_identical(c(simplex$rho, simplex$rho_min, simplex$rho_1se), c(0, 0, 0))
})

test_that("random folds follow the seed, the strata and the groups", {
  args <- family_data("binomial", n = 60)
  args$y <- rep(1:0, c(10, 50))[rank(-args$x[, 1] - rnorm(60))]
  draw <- function(seed, ...) {
    withr::with_seed(seed, call_with(classo_cv, args, rho = 2, nfolds = 5, ...)$foldid)
  }
  expect_identical(draw(1), draw(1))
  expect_false(identical(draw(1), draw(2)))
  expect_identical(as.vector(table(draw(1), args$y)), rep(c(10L, 2L), each = 5))
  groups <- rep(letters[1:15], 4)
  folds <- draw(1, groups = groups)
  expect_identical(nrow(unique(data.frame(folds, groups))), 15L)
  expect_identical(tabulate(folds), rep(12L, 5))
})

test_that("a formula's fold labels keep step with its rows", {
  frame <- random_frame()
  frame$age[1:4] <- NA
  cv <- classo_cv(y ~ age + dose, frame, foldid = site, rho = 2)
  args <- list(x = as.matrix(frame[-(1:4), 1:2]), y = frame$y[-(1:4)], intercept = TRUE)
  expect_equal(cv$cvm, refit_scores(args, frame$site[-(1:4)], 2)$cvm)
})

test_that("the methods use the chosen rho", {
  args <- cv_problems$tall
  cv <- call_with(classo_cv, args, foldid = rep_len(1:4, 40))
  at_1se <- call_with(classo, args, rho = cv$rho_1se)
  for (method in c(coef, fitted, residuals, multipliers, logLik, deviance, nobs, augment)) {
    expect_equal(method(cv), method(at_1se))
  }
  expect_equal(predict(cv, args$x, rho = "min"), fitted(call_with(classo, args, rho = cv$rho_min)))
  expect_equal(coef(cv, rho = 3), coef(call_with(classo, args, rho = 3)))
  expect_equal(summary(cv)$constraints, summary(at_1se)$constraints)
  expect_identical(tidy(cv)$estimate, cv$cvm)
  expect_identical(glance(cv)$cvm, min(cv$cvm))
  expect_output(print(cv), "4-fold.*Mean squared error.*1se")
  expect_input_error(coef(cv, rho = "lambda.min"), '"1se", "min"')
})

test_that("it says so when the empty model wins", {
  # Each fold's training rows give the slope the wrong sign for the held-out ones.
  x <- cbind(c(1, -1, 1, -1))
  expect_message(
    cv <- classo_cv(x, c(1, -1, -2, 2), foldid = c(1, 1, 2, 2)),
    "empty model",
    class = "conlasso_message_empty"
  )
  expect_equal(min(cv$cvm), 2.5)
  expect_output(print(cv), "empty model")
})

test_that("folds that cannot be used are explained", {
  data <- random_data(12, 3)
  cv <- function(y = data$y, ...) classo_cv(data$x, y, ...)
  expect_input_error(classo_cv(NULL, data$y), "classo_select")
  expect_input_error(classo_cv(classo_moments(data$x, data$y)), "classo_select")
  expect_input_error(classo_cv(genlasso_as_classo(data$x, data$y, diag(3))), "original rows")
  expect_input_error(cv(nfolds = 13), "only 12 observations")
  expect_input_error(cv(groups = rep(1:3, 4)), "only 3 groups")
  expect_input_error(cv(foldid = rep(1, 12)), "two folds")
  expect_input_error(cv(foldid = 1:3), "(12), not 3")
  expect_input_error(cv(foldid = as.list(1:12)), "`foldid`")
  expect_input_error(cv(foldid = rep(1:3, 4), nfolds = 5), "`nfolds`")
  expect_input_error(cv(measure = "auc"), '"mse"')
  rare <- rep(c("rare", "usual"), c(1, 11))
  expect_input_error(cv(rare, family = "binomial"), 'no observations of class "rare"')
  expect_input_error(cv(rep(0:1, c(3, 9)), family = "binomial", measure = "auc"), "only one class")
  expect_input_error(cv(cbind(time = 1:12, status = rare == "rare"), family = "cox"), "no events")
  times <- cbind(time = 1:12, status = 1)
  expect_input_error(cv(times, family = "cox", measure = "concordance"), "undefined")
})

test_that("trouble in the folds is one warning", {
  x <- cbind(c(1:5, 4.5, 7:10))
  y <- rep(0:1, each = 5)
  expect_warning(
    allow_cut_off(classo_cv(x, y, family = "binomial", foldid = rep(1:5, 2), rho = c(1, 0))),
    "In 2 folds",
    class = "conlasso_warning_accuracy"
  )
})

test_that("Cox folds are compared per event, as in glmnet", {
  skip_if_not_installed("glmnet")
  args <- family_data("cox")[c("x", "y", "family")]
  args$y[, "time"] <- args$y[, "time"] + runif(120)
  args$y[, "status"] <- rbinom(120, 1, 0.4)
  args$foldid <- rep_len(1:5, 120)
  rho <- c(60, 20, 10, 5, 2, 0.5)
  cv <- call_with(classo_cv, args, rho = rho)
  settings <- list(lambda = rho / 120, standardize = FALSE, thresh = 1e-14)
  peer <- do.call(peer_cv_glmnet, c(args, settings))
  expect_close(c(cv$cvm, cv$cvsd), mean(args$y[, "status"]) * c(peer$cvm, peer$cvsd), 1e-4)
  expect_equal(c(cv$rho_min, cv$rho_1se), 120 * c(peer$lambda.min, peer$lambda.1se))

  # Many of these folds have no event. The spread of a mean hardly depends on how it is split.
  small <- call_with(classo_cv, args, rho = 5, foldid = rep_len(1:60, 120))
  expect_lt(abs(log(small$cvsd / cv$cvsd[4])), log(3))
})

test_that("glmnet reads two columns the other way round, and counts an error in both classes", {
  skip_if_not_installed("glmnet")
  args <- c(family_data("binomial")[c("x", "y", "family")], list(foldid = rep_len(1:5, 120)))
  for (measure in c("mse", "mae")) {
    peer <- call_with(
      peer_cv_glmnet,
      args,
      y = cbind(1 - args$y, args$y),
      lambda = c(5, 2) / 120,
      standardize = FALSE,
      type.measure = measure,
      thresh = 1e-14
    )
    cv <- call_with(classo_cv, args, y = cbind(args$y, 1 - args$y), rho = 2, measure = measure)
    expect_close(cv$cvm, peer$cvm[2] / 2, 1e-5)
    expect_close(coef(cv), coef(peer, s = 2 / 120), 1e-5)
  }
})
