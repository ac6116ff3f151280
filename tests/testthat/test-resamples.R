frame <- random_frame()
forward <- lapply(c(30, 40, 50), function(end) list(train = end - 29:0, test = end + 1:8))

# The mean squared error of fits to each training set alone.
refitted_error <- function(formula, data, resamples, rho) {
  total <- sum(na.omit(data)$w)
  tested <- do.call(rbind, lapply(resamples, function(resample) {
    train <- na.omit(data[resample$train, ])
    test <- na.omit(data[resample$test, ])
    fit <- classo(formula, train, weights = w, rho = rho * sum(train$w) / total)
    data.frame(error = (test$y - predict(fit, test))^2, w = test$w)
  }))
  weighted.mean(tested$error, tested$w)
}

test_that("resamples are scored as separate fits are, exactly or on a grid", {
  # Rows keep the numbers that they have in the data.
  frame$age[c(3, 33)] <- NA
  frame$time <- seq_len(60)
  resamples <- c(forward, list(list(train = c(1:20, 1:10), test = 41:60)))
  for (formula in c(y ~ age + dose + site, y ~ age + term_trend(time))) {
    cv <- classo_cv(formula, frame, weights = w, resamples = resamples)
    expect_close(min(cv$cvm), refitted_error(formula, frame, resamples, cv$rho_min))
    expect_close(update(cv, rho = 4)$cvm, refitted_error(formula, frame, resamples, 4))
  }
  expect_output(print(cv), "validated on 4 resamples")
  expect_equal(coef(eval(cv$fit$call)), coef(cv$fit))
  without <- update(cv, subset = -(5:6), rho = 4)
  frame$y[5:6] <- NA
  expect_close(without$cvm, refitted_error(formula, frame, resamples, 4))
})

test_that("resamples that are folds give the curve of those folds", {
  args <- c(family_data("cox"), rho = 3)
  foldid <- rep_len(1:3, 120)
  folds <- lapply(1:3, function(k) list(test = which(foldid == k), train = which(foldid != k)))
  curve <- function(...) call_with(classo_cv, args, ...)[c("cvm", "cvsd")]
  expect_equal(curve(resamples = folds), curve(foldid = foldid))

  # Rows in neither set are in no risk set.
  first <- list(list(train = 1:60, test = 61:90))
  before <- curve(resamples = first)
  args$y[91:120, "time"] <- 1000
  expect_equal(curve(resamples = first), before)
})

test_that("a single resample has no standard error", {
  cv <- classo_cv(y ~ age + dose + weight, frame, resamples = forward[1])
  expect_true(all(is.na(cv$cvsd)))
  expect_identical(cv$rho_1se, cv$rho_min)
  expect_true("Mean squared error" %in% plotted_text(cv))
})

test_that("an rset gives its analysis and assessment rows", {
  skip_if_not_installed("rsample")
  curve <- function(resamples, data = frame) classo_cv(y ~ age, data, resamples = resamples)$cvm
  rolling <- rsample::rolling_origin(frame, initial = 30, assess = 8, skip = 9, cumulative = FALSE)
  expect_equal(curve(rolling), curve(forward))
  set.seed(1)
  draws <- rsample::bootstraps(frame, 3)
  rows <- lapply(draws$splits, \(draw) list(train = draw$in_id, test = setdiff(1:60, draw$in_id)))
  expect_equal(curve(draws), curve(rows))
  expect_input_error(curve(rolling, frame[-1, ]), "made from 60 rows")
})

test_that("resamples that cannot be meant are refused", {
  cv <- function(resamples, ...) classo_cv(y ~ age, frame, resamples = resamples, ...)
  one <- function(...) cv(list(list(...)))
  expect_input_error(cv(1:5), "rset or a list")
  expect_input_error(cv(forward[[1]]), "list(train = , test = )")
  expect_input_error(one(train = 1:30, test = 30:40), "row 30 in both")
  expect_input_error(one(train = 1:30, test = 55:61), "rows from 1 to 60")
  expect_input_error(one(train = 1:30, test = c(31, 31)), "more than once")
  expect_input_error(one(train = frame$age > 0, test = 1), "which()")
  expect_input_error(cv(forward, subset = 1:45), "test set of resample 3")
  expect_input_error(cv(forward, nfolds = 3), "`nfolds` cannot be used")
  expect_input_error(cv(forward, foldid = rep(1:2, 30)), "`foldid` cannot be used")
})
