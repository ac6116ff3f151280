# The choice of a subset's size, against loops over lm().
data <- random_data(48, 6, noise = 2)
frame <- data.frame(data$x, y = data$y, w = data$weights)
model <- y ~ v1 + v2 + v3 + v4 + v5 + v6
foldid <- rep(1:4, 12)
folds <- lapply(1:4, function(k) list(train = which(foldid != k), test = which(foldid == k)))

# The coefficients of the best regression on `size` columns and an intercept.
best_regression <- function(size, rows = 1:48, weights = rep(1, 48)) {
  fit <- function(on) lm.wfit(cbind(1, data$x[rows, on]), data$y[rows], weights[rows])
  sets <- combn(6, size, simplify = FALSE)
  on <- sets[[which.min(vapply(sets, function(on) sum(weights[rows] * fit(on)$residuals^2), 0))]]
  replace(numeric(7), c(1, on + 1), fit(on)$coefficients)
}

# A row for each size, and a column for each split.
held_out <- function(splits, size, weights = rep(1, 48), loss = function(error) error^2) {
  score <- function(size, split) {
    errors <- data$y - cbind(1, data$x) %*% best_regression(size, split$train, weights)
    weighted.mean(loss(errors[split$test]), weights[split$test])
  }
  vapply(splits, function(split) vapply(size, score, 0, split), numeric(length(size)))
}

test_that("cross-validation searches each training set anew", {
  cv <- classo_cv(model, frame, size = 1:6, foldid = foldid)
  scores <- held_out(folds, 1:6)
  mean <- rowMeans(scores)
  error <- apply(scores, 1, sd) / 2
  best <- which.min(mean)
  expect_close(cv$cvm, mean)
  expect_close(cv$cvsd, error)
  expect_identical(cv$size_min, best)
  expect_identical(cv$size_1se, min(which(mean <= mean[best] + error[best])))
  expect_close(coef(cv), best_regression(cv$size_1se))
  expect_close(coef(cv, size = "min"), best_regression(best))
  expect_close(predict(cv, frame, size = 5), cbind(1, data$x) %*% best_regression(5))
  expect_close(residuals(cv), data$y - cbind(1, data$x) %*% best_regression(cv$size_1se))
  expect_close(tidy(cv)$conf.high, mean + error)
  expect_close(glance(cv)$cvm, mean[best])
  expect_close(coef(update(cv$fit, size = 2)), best_regression(2))
  expect_output(print(summary(cv)), paste("at size", cv$size_1se))
})

test_that("weights and other measures count in the held-out loss", {
  cv <- classo_cv(model, frame, size = 1:6, foldid = foldid, weights = w, measure = "mae")
  shares <- proportions(tapply(data$weights, foldid, sum))
  expect_close(cv$cvm, held_out(folds, 1:6, data$weights, abs) %*% shares)
})

test_that("resamples validate a size forward in time", {
  forward <- lapply(c(18, 28, 38), function(end) list(train = 1:end, test = end + 1:10))
  cv <- classo_cv(model, frame, size = c(1, 3, 6), resamples = forward)
  expect_close(cv$cvm, rowMeans(held_out(forward, c(1, 3, 6))))
  once <- classo_cv(model, frame, size = 1:6, resamples = forward[1])
  expect_close(once$cvm, held_out(forward[1], 1:6))
  expect_identical(once$cvsd, rep(NA_real_, 6))
  expect_identical(once$size_1se, once$size_min)
})

test_that("each training set keeps the constraints and the least value", {
  args <- list(constraints = list(con_sum(1), con_norm(3)), min_abs = 0.4, size = 1:4)
  cv <- allow_cut_off(call_with(classo_cv, args, x = data$x, y = data$y, foldid = foldid))
  scores <- vapply(folds, function(fold) {
    best <- call_with(classo_subset, args, x = data$x[fold$train, ], y = data$y[fold$train])
    colMeans((data$y - data$x %*% coef(best))[fold$test, ]^2)
  }, numeric(4))
  expect_close(cv$cvm, rowMeans(scores))
})

test_that("conlasso() takes the best size, with an intercept", {
  best <- which.min(rowMeans(held_out(folds, 1:6)))
  expect_close(coef(conlasso(model, frame, size = 1:6, foldid = foldid)), best_regression(best))
  expect_close(coef(conlasso(data$x, data$y, size = 1:6, foldid = foldid)), best_regression(best))
})

test_that("the criteria are those of lm() on the members", {
  subsets <- classo_subset(model, frame, size = 1:6)
  peers <- lapply(1:6, function(size) lm(data$y ~ data$x[, best_regression(size)[-1] != 0]))
  rss <- vapply(peers, deviance, 0)
  df <- 2:7
  expected <- list(
    aic = vapply(peers, AIC, 0),
    bic = vapply(peers, BIC, 0),
    ebic = vapply(peers, BIC, 0) + 2 * 0.7 * lchoose(6, 1:6),
    cp = rss / sigma(peers[[6]])^2 - 48 + 2 * df,
    gcv = rss / 48 / (1 - df / 48)^2
  )
  for (criterion in names(expected)) {
    args <- c(list(subsets, criterion), if (criterion == "ebic") list(gamma = 0.7))
    chosen <- do.call(classo_select, args)
    best <- which.min(expected[[criterion]])
    expect_close(chosen$curve$value, expected[[criterion]], label = criterion)
    expect_identical(chosen$size, best)
    expect_close(fitted(chosen), fitted(peers[[best]]))
    expect_close(glance(chosen)$value, expected[[criterion]][best])
  }
  expect_close(classo_select(subsets, "aic", sigma2 = 4)$curve$value, rss / 4 + 2 * df)
  expect_close(coef(classo_select(subsets, size = 2)), best_regression(2))
})

test_that("a curve that is best at the largest size gets a warning", {
  expect_model_warning(classo_cv(model, frame, size = 1:2, foldid = foldid), "largest size, 2")
  expect_model_warning(classo_select(classo_subset(model, frame, size = 1:2)), "largest size, 2")
})

test_that("what describes a penalty is refused with a size", {
  cv <- function(...) classo_cv(model, frame, foldid = foldid, ...)
  lasso <- list(rho = 1, alpha = 0.5, penalty = "mcp", refit = TRUE, standardize = TRUE, max_df = 3)
  for (name in names(lasso)) {
    expect_input_error(do.call(cv, c(size = 2, lasso[name])), paste0("`", name, "`"))
  }
  expect_input_error(call_with(classo_cv, family_data("binomial"), size = 2), "`family`")
  expect_input_error(cv(min_abs = 1), "`min_abs`")
  expect_input_error(cv(max_nodes = 1), "`max_nodes`")
  expect_input_error(coef(cv(size = 1:6), rho = 1), "`rho`")
  expect_input_error(coef(cv(), size = 1), "`size`")
  subsets <- classo_subset(model, frame, size = 1:3)
  expect_input_error(classo_select(subsets, "scaled"), '`criterion = "scaled"`')
  expect_input_error(classo_select(subsets, norm = 1), "`norm`")
})

test_that("a chosen size is an upper limit, as it is on a path", {
  subsets <- classo_subset(model, frame, size = 2:3)
  expect_equal(classo_select(subsets, size = 5)$size, 3)
  expect_input_error(classo_select(subsets, size = 1), "`size`")
})

test_that("a choice is drawn as its curve against the size", {
  cv <- classo_cv(model, frame, size = 1:6, foldid = foldid)
  chosen <- classo_select(cv$fit, "bic")
  expect_true(all(c("Size", "Members", "Mean squared error") %in% plotted_text(cv)))
  expect_true(all(c("Size", "BIC") %in% plotted_text(chosen)))
  expect_true("v1" %in% plotted_text(cv, "members"))
  expect_true("v1" %in% plotted_text(chosen, "coefficients"))
  mean <- rowMeans(held_out(folds, 1:6))
  is_curve <- function(layer) isTRUE(all.equal(layer[["y"]], mean))
  expect_true(any(vapply(plotted_layers(cv), is_curve, NA)))
})
