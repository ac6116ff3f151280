conflict_of <- function(args) {
  rlang::catch_cnd(call_with(classo, args, rho = 1), "conlasso_error_infeasible")
}

relaxed <- function(args, changes) {
  fields <- c(A = "b", C = "d", lower = "lower", upper = "upper")
  for (k in seq_len(nrow(changes))) {
    args[[fields[[changes$side[k]]]]][changes$index[k]] <- changes$to[k]
  }
  args
}

test_that("an infeasibility error names the least relaxation, which makes the problem feasible", {
  args <- c(random_data(20, 8)[c("x", "y")], list(A = rep(1, 8), b = 1, upper = rep(0.1, 8)))
  error <- conflict_of(args)
  expect_equal(error$relaxation, data.frame(side = "A", index = 1L, from = 1, to = 0.8))
  expect_match(conditionMessage(error), "from 1 to 0.8")
  expect_close(coef(call_with(classo, relaxed(args, error$relaxation), rho = 1)), rep(0.1, 8))
})

test_that("the relaxation mends every conflict, not only the one that is named", {
  args <- c(
    random_data(20, 4)[c("x", "y")],
    list(
      C = rbind(c(3, 3, 0, 0), c(0, 0, 1, 1) / 7),
      d = c(-1, -1),
      lower = numeric(4)
    )
  )
  error <- conflict_of(args)
  expect_length(error$rows$C, 1)
  changes <- error$relaxation
  # A bound gives way three times as fast as the first row, and a seventh as fast as the second.
  expect_equal(sum(abs(changes$to - changes$from)), 1 / 3 + 1)
  expect_identical(call_with(classo, relaxed(args, changes), rho = 1)$status, "optimal")
})

test_that("a formula's relaxation is told in the formula's own terms", {
  fit <- function(...) classo(mpg ~ wt + qsec, mtcars, constraints = list(...), rho = 1)
  # The bounds are written tenfold, so that the last constraint is the cheapest to change.
  bounded <- function(last) fit(~ 10 * wt <= 0, ~ 10 * qsec <= 0, last)
  expect_error(bounded(~ wt + qsec >= 2), "`wt \\+ qsec >= 2` by -2[.]")
  expect_error(bounded(~ 3 <= wt + qsec + 1), "`3 <= wt \\+ qsec \\+ 1` by 2[.]")
  expect_error(bounded(~ wt - 1 == 1), "`wt - 1 == 1` by -2[.]")
  expect_identical(bounded(~ wt + qsec >= 2 - 2)$status, "optimal")
  expect_identical(bounded(~ 3 <= wt + qsec + 1 + 2)$status, "optimal")
  expect_identical(bounded(~ wt - 1 == 1 - 2)$status, "optimal")
})
