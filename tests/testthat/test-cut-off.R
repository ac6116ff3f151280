data <- random_data(60, 6, noise = 0.5)
x <- data$x
y <- data$y
unscaled <- x %*% diag(10^c(6, 0, 0, 0, 0, 0))
foldid <- rep_len(1:4, 60)
cv <- function(..., response = y) classo_cv(x, response, ..., foldid = foldid)

expect_cut_off <- function(object, text) {
  expect_warning({{ object }}, text, fixed = TRUE, class = "conlasso_warning_model")
}

test_that("a curve that is cut off at its best point names the cause", {
  expect_cut_off(cv(max_df = 2), "max_df")
  expect_cut_off(cv(rho_end = 30), "rho_end")
  expect_cut_off(cv(rho = c(80, 50, 30)), "smaller values")
  expect_cut_off(cv(rho = c(1e5, 1e4)), "smaller values")
  expect_cut_off(cv(rho = c(0.5, 0.1, 0), response = sin(1:60)), "larger values")
  expect_cut_off(classo_select(classo(unscaled, y)), "default grid")
  expect_warning(
    expect_warning(
      expect_cut_off(cv(control = classo_control(max_iter = 1)), "max_iter"),
      class = "conlasso_warning_accuracy"
    ),
    class = "conlasso_warning_accuracy"
  )
})

test_that("a curve that is cut off does not say that the empty model wins", {
  expect_silent(
    short <- suppressWarnings(
      classo_cv(mpg ~ ., mtcars, standardize = TRUE, foldid = rep(1:8, 4), max_df = 2)
    )
  )
  printed <- paste(capture.output(print(short)), collapse = "\n")
  expect_match(printed, "cut off.*max_df")
  expect_false(grepl("empty model", printed))
})

test_that("a true end, an inner minimum and a single value raise nothing", {
  exact <- drop(x %*% 1:6)
  expect_lt(expect_silent(cv(response = exact))$rho_min, 1e-10)
  expect_silent(cv(response = exact, rho = c(10, 1, 0)))
  expect_silent(cv(response = exact + y - data$signal, measure = "mae"))
  expect_silent(cv(rho_end = 1e-3))
  expect_silent(cv(rho = 30))
  expect_silent(cv(rho = 3:1, constraints = con_simplex()))
  expect_message(cv(rho = c(1e3, 0.1), response = sin(1:60)), class = "conlasso_message_empty")
})

test_that("a criterion or a size that is cut off names the cause", {
  expect_cut_off(classo_select(classo_path(x, y, max_df = 2)), "max_df")
  expect_cut_off(classo_select(classo_path(x, y, rho_end = 30), "gcv"), "rho_end")
  expect_cut_off(classo_select(classo(x, y, rho = c(40, 30))), "smaller values")
  expect_cut_off(classo_select(classo_path(x, y, max_df = 2), size = 4), "max_df")
  expect_silent(classo_select(classo_path(x, y, max_df = 4), size = 2))
  expect_silent(classo_select(classo(x, y + drop(x %*% 1:6))))
})

test_that("a range that decides a stability selection is named", {
  set.seed(1)
  stable <- function(..., design = x) classo_stability(design, y, ..., nsubsamples = 10)
  expect_cut_off(stable(rho = 1e5), "No half")
  expect_cut_off(stable(rho = 0), "Every half")
  expect_cut_off(stable(q = 1, constraints = con_sum(1, by = rep(1:3, 2))), "Raise `q`")
  expect_cut_off(stable(design = unscaled), "standardize")
  expect_silent(stable())
})
