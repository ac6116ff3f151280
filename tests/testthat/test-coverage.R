# A small version of bench/coverage.R.

test_that("selective and conformal intervals cover, and the naive refit's do not", {
  skip_on_cran()
  set.seed(1)
  trials <- do.call(cbind, lapply(coverage_problems, \(it) replicate(100, fixed_replicate(it))))
  allowance <- 3 * sqrt(0.9 * 0.1 / ncol(trials))
  expect_lt(abs(mean(trials["selective", ]) - 0.9), allowance)
  expect_gt(mean(trials["conformal", ]), 0.9 - allowance)
  expect_lt(mean(trials["naive", ]), 0.9 - allowance)
  expect_gt(ks.test(trials["null_p", ], "punif")$p.value, 0.01)
  expect_lt(ks.test(trials["naive_null_p", ], "punif")$p.value, 1e-6)
})
