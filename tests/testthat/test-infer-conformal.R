# Conformal sets, against refits that include the new row.

conformal_cases <- function() {
  data <- random_data(24, 6)
  rows <- data[c("x", "y")]
  list(
    equalities = c(rows, list(A = rep(1, 6), b = 1, rho = 4)),
    inequalities = c(rows, list(C = -diff(diag(6))[-1, ], upper = 1.5, rho = 2)),
    D = c(rows, list(D = diff(diag(6)), intercept = TRUE, rho = 5)),
    wide = c(random_data(14, 25)[c("x", "y")], list(A = rep(1, 25), rho = 3)),
    "every option" = c(rows, list(
      weights = replace(data$weights, 3, 0), offset = sin(1:24), intercept = TRUE,
      standardize = TRUE, ridge = 2, alpha = 0.7, penalty_center = 0.1, rho = 5
    ))
  )
}

conforms <- function(args, row, response, level) {
  size <- length(args$y)
  weights <- c(given_or(args$weights, rep(1, size)), row$weights)
  fit <- call_with(
    classo, args,
    x = rbind(args$x, row$x), y = c(args$y, response), weights = weights,
    offset = c(given_or(args$offset, numeric(size)), row$offset)
  )
  scores <- (sqrt(weights) * abs(residuals(fit)))[weights > 0]
  mean(scores >= scores[length(scores)]) > 1 - level + 1e-12
}

for (name in names(conformal_cases())) {
  test_that(paste("conformal sets are those of refits:", name), {
    args <- conformal_cases()[[name]]
    fit <- do.call(classo, args)
    for (reach in c(1, 4)) {
      row <- list(x = rbind(reach * cos(reach * seq_len(ncol(args$x)))), weights = 1, offset = 0)
      if (!is.null(args$weights)) {
        row[c("weights", "offset")] <- list(0.6, 2)
      }
      newoffset <- if (!is.null(args$offset)) row$offset
      row$predicted <- predict(fit, row$x, newoffset = newoffset)
      set <- conformal_sets(fit, row, 1, level = 0.8)
      ends <- c(set$lower, set$upper)
      ends <- ends[is.finite(ends)]
      grid <- row$predicted + c(seq(-15, 15, length.out = 14), -500, 500)
      trials <- c(grid, ends - 1e-6, ends + 1e-6)
      expect_identical(
        vapply(trials, \(trial) any(set$lower < trial & trial < set$upper), NA),
        vapply(trials, \(trial) conforms(args, row, trial, 0.8), NA)
      )
      hull <- predict_conformal(fit, row$x, NULL, 0.8, newoffset, row$weights)
      expect_equal(hull[1, ], c(fit = row$predicted, lwr = min(set$lower), upr = max(set$upper)))
    }
  })
}

test_that("a model that fits nothing has the order statistic as its limit", {
  data <- random_data(39)
  fit <- classo(data$x, data$y, lower = 0, upper = 0, rho = 0)
  expect_close(predict_conformal(fit, data$x[1, ], NULL, 0.9), c(0, -1, 1) * sort(abs(data$y))[36])
  expect_close(predict_conformal(fit, data$x[1, ], NULL, 0.975), c(0, -1, 1) * max(abs(data$y)))
  expect_model_warning(ends <- predict_conformal(fit, data$x[1, ], NULL, 0.98), "39 / 40")
  expect_identical(ends[1, ], c(fit = 0, lwr = -Inf, upr = Inf))
})
