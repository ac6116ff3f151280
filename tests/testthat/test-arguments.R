data <- random_data(20, 4)
x <- data$x
y <- data$y

test_that("every form of a matrix gives the same fit", {
  whole <- round(2 * x)
  A <- rbind(c(1, 1, 0, 1))
  expected <- quadprog_solution(list(x = whole, y = y, A = A, b = 1), 3)
  forms <- list(
    integer = function(m) structure(as.integer(m), dim = dim(m)),
    sparse = function(m) Matrix::Matrix(m, sparse = TRUE),
    dense = function(m) Matrix::Matrix(m, sparse = FALSE),
    triplets = function(m) methods::as(Matrix::Matrix(m, sparse = TRUE), "TsparseMatrix"),
    by_rows = function(m) methods::as(Matrix::Matrix(m, sparse = TRUE), "RsparseMatrix"),
    frame = function(m) as.data.frame(unname(m)),
    series = function(m) I(unname(m))
  )
  if (requireNamespace("tibble", quietly = TRUE)) {
    forms$tibble <- function(m) tibble::as_tibble(as.data.frame(unname(m)))
  }
  for (name in names(forms)) {
    form <- forms[[name]]
    expect_close(coef(classo(form(whole), y, form(A), 1, rho = 3)), expected, label = name)
  }
  fit <- classo(whole, y, A = A == 1, b = 1, D = Matrix::Diagonal(4), rho = 3)
  expect_close(coef(fit), expected)
})

test_that("y may be a matrix, a data frame or a time series, and x a vector", {
  expected <- sum(x[, 1] * y) / sum(x[, 1]^2)
  for (response in list(y, cbind(y), data.frame(y), ts(y), array(y))) {
    expect_close(coef(classo(x[, 1], response, rho = 0)), expected)
  }
})

test_that("names are matched to the columns of x", {
  args <- list(
    x = x,
    y = y,
    A = rbind(c(1, 2, 0, 0), c(0, 0, 1, 1)),
    b = c(1, 0.5),
    C = c(0, 0, 1, -1),
    lower = c(-Inf, -0.2, -Inf, -Inf),
    penalty_factor = c(1, 1, 0, 2)
  )
  fit <- classo(
    x,
    y,
    A = rbind(one = c(v2 = 2, v1 = 1, v4 = 0, v3 = 0), two = c(0, 0, 1, 1)),
    b = c(two = 0.5, one = 1),
    C = c(v4 = -1, v3 = 1),
    lower = c(v2 = -0.2),
    penalty_factor = c(v4 = 2, v3 = 0),
    rho = 2
  )
  expect_kkt(fit, args)
  expect_named(multipliers(fit)$equality, c("one", "two"))
  expect_named(coef(fit), colnames(x))
  expect_identical(coef(classo(unname(x), y, upper = c(x1 = 0), rho = 0))[["x1"]], 0)
  expect_named(coef(classo(cbind(1, x), y, rho = 1)), c("x1", colnames(x)))
})

test_that("a name that does not match is an error", {
  expect_input_error(classo(x, y, lower = c(V1 = 0)), "Did you mean `v1`?")
  expect_input_error(classo(x, y, A = c(v1 = 1, v2 = 1, v3 = 1, v5 = 1)), "`v5`")
  expect_input_error(classo(x, y, D = cbind(v1 = 1, v1 = 2)), "more than once")
  expect_input_error(classo(x, y, penalty_factor = c(v1 = 1, 1, 1, 1)), "some entries only")
  expect_input_error(classo(x[, c(1, 1, 2)], y, upper = c(v1 = 0)), "more than one column")
})

test_that("wrong shapes say what was found", {
  expect_input_error(classo(t(x), y), "t(x)")
  expect_input_error(classo(x, y, A = matrix(1, 4, 1)), "t(A)")
  expect_input_error(classo(x, y, C = 1:5), "(4), not 5")
  expect_input_error(classo(x, y, A = diag(4), b = 1:2), "row of `A` (4), not 2")
  expect_input_error(classo(x, y, d = 1), "`d` was given without `C`")
  expect_input_error(classo(x, y, weights = 1:3), "(20), not 3")
  expect_input_error(classo(x, y, D = diff(diag(4)), penalty_factor = 1:4), "row of `D` (3)")
  expect_input_error(classo(x, cbind(y, y)), "20 x 2")
  expect_input_error(classo(x[, 0], y), "no columns")
  expect_input_error(classo(x[0, ], y[0]), "no observations")
  expect_input_error(classo(x), "`y` is missing")
  expect_input_error(classo(y = y), "`x` is missing")
  expect_input_error(classo(list(1), y), "class list")
  expect_input_error(classo(x, factor(y > 0)), "binomial")
})

test_that("values that are not finite are located", {
  expect_input_error(classo(replace(x, 23, NA), y), "NA in row 3, column 2")
  expect_input_error(classo(replace(x, 23, Inf), y), "`v2`")
  sparse <- Matrix::Matrix(replace(x, 23, NaN), sparse = TRUE)
  expect_input_error(classo(sparse, y), "NaN in row 3, column 2")
  expect_input_error(classo(x, y, A = c(1, NA, 1, 1)), "`A` must be finite")
  expect_input_error(
    classo(x, y, C = c(1, NA, 1, 1), constraints = con_increasing()),
    "`C` must be"
  )
  expect_input_error(classo(x, y, D = c(1, 1, Inf, 1)), "`D` must be finite")
  expect_input_error(classo(x, replace(y, 7, NaN)), "`y[7]` is NaN")
  expect_input_error(classo(x, y, A = 1:4, b = Inf), "`b[1]` is Inf")
  expect_input_error(classo(x, y, lower = Inf), "`lower[1]` is Inf")
  expect_input_error(classo(x, y, offset = y / 0), "20 entries")
})

test_that("values out of range are refused, never clamped", {
  expect_input_error(classo(x, y, rho = c(1, -1)), "`rho[2]` is -1")
  expect_input_error(classo(x, y, rho = "min"), "numbers")
  expect_input_error(classo(x, y, weights = -data$weights), "at least 0")
  expect_input_error(classo(x, y, weights = 0 * y), "weight zero")
  expect_input_error(classo(x, y, penalty_factor = -1), "at least 0")
  expect_input_error(classo(x, y, alpha = 1.5), "no more than 1")
  expect_input_error(classo(x, y, ridge = NA), "`ridge`")
  expect_input_error(classo(x, y, intercept = 1), "TRUE or FALSE")
  expect_input_error(classo(x, y, method = "lars"), '"auto", "qp", "admm"')
  expect_input_error(classo_path(x, y, rho_end = -1), "`rho_end`")
  expect_input_error(classo_control(threads = 1.5), "whole number")
  expect_input_error(classo_control(tau = 0), "above 0")
  expect_input_error(classo_control(projection = 1), "a function")
  expect_input_error(classo(x, y, control = 1), "classo_control")
})

test_that("no argument is silently ignored", {
  expect_input_error(classo(x, y, lambda = 0.5), "`rho = 10`")
  expect_input_error(classo_cv(x, y, lambda = 1:2), "sum(weights)")
  expect_input_error(coef(classo_path(x, y), s = 0.1), "`rho = 2`")
  expect_input_error(classo(x, y, penalty.factor = 1), "`penalty_factor`")
  expect_input_error(classo(x, y, standardise = TRUE), "`standardize`")
  expect_input_error(classo_path(x, y, rho_ned = 1), "`rho_end`")
  expect_input_error(classo(x, y, max_iter = 1), "classo_control(max_iter = ...)")
  expect_input_error(classo(x, y, NULL, NULL, NULL, NULL, 1), "without a name")
  expect_input_error(classo(x, y, subset = 1:5), "without a formula")
  expect_input_error(classo(x, y, huber_delta = 1), "huber")
  expect_input_error(classo(x, y, D = diag(4), standardize = TRUE), "with `D`")
  expect_input_error(classo(x, y, D = diag(4), alpha = 0.5), "with `D`")
  expect_input_error(classo_path(x, y, ties = "efron"), "`ties`")
  expect_input_error(classo_path(x, y, rho = 1), "coef(path, rho = )")
  expect_input_error(classo(x, y, control = classo_control(projection = identity)), "admm")
  expect_warning(
    classo(x, y, rho = 1, control = classo_control(tau = 1)),
    "`tau`",
    class = "conlasso_warning_unused"
  )
})

test_that("an error names the function that the user called", {
  error <- expect_error(classo_select(classo_path(x, y, lower = NA)))
  expect_identical(conditionCall(error)[[1]], quote(classo_path))
})

test_that("malformed sparse matrices are refused", {
  good <- Matrix::Matrix(x, sparse = TRUE)
  damage <- list(
    i = replace(good@i, 1, 999L),
    i = replace(good@i, 1, -1L),
    i = rev(good@i),
    p = rev(good@p),
    p = good@p[-1],
    p = replace(good@p, 5, 999L),
    x = good@x[-1],
    Dim = c(20L, 400L)
  )
  valid <- classo(good, y, rho = 1)
  for (k in seq_along(damage)) {
    bad <- good
    attr(bad, names(damage)[k]) <- damage[[k]]
    expect_input_error(classo(bad, y), "`x`")
    expect_input_error(classo(x, y, C = bad), "`C`")
    expect_input_error(classo_path(x, y, D = bad), "`D`")
    expect_input_error(predict(valid, bad), "`newx`")
    # The core makes its own checks, since a stored problem may have been edited.
    expect_input_error(solve_grid(replace(valid$problem, "x", list(bad)), 1), "`x`")
  }
})

test_that("a job past the memory limit is refused with its size", {
  wide <- random_data(200, 300)
  error <- expect_error(
    classo_path(wide$x, wide$y, control = classo_control(max_memory = 1e4)),
    "max_memory",
    class = "conlasso_error_size"
  )
  expect_gt(error$bytes, 1e4)
  expect_error(
    genlasso_as_classo(NULL, numeric(1e5), penalty_fused(1e5)),
    class = "conlasso_error_size"
  )
  expect_error(penalty_grid(1e5, 1e5), "480 GB", class = "conlasso_error_size")
  path <- classo_path(x, y, control = classo_control(max_memory = 1e6))
  expect_error(coef(path, rho = 1:1e5), "100,000 values", class = "conlasso_error_size")
  withr::local_options(conlasso.max_memory = 1e4)
  expect_error(classo_moments(wide$x, wide$y), class = "conlasso_error_size")
})

test_that("every exported function refuses unknown and missing arguments with our class", {
  constructors <- grep("^(con|penalty)_|_moments$|^genlasso", getNamespaceExports("conlasso"))
  for (name in getNamespaceExports("conlasso")[constructors]) {
    expect_input_error(do.call(name, list(unheard = 1)), "no argument `unheard`")
  }
  for (fun in list(penalty_fused, penalty_trend, penalty_graph, classo_select, multipliers)) {
    expect_input_error(fun(), "is missing")
  }
  expect_input_error(penalty_grid(2), "`ncol` is missing")
  expect_input_error(classo_moments(diag(2)), "`y` is missing")
})

test_that("habits from glmnet and lm() get their translation", {
  cv <- classo_cv(mpg ~ wt, mtcars, foldid = cyl)
  expect_input_error(coef(cv, s = "lambda.min"), 'rho = "min"')
  expect_input_error(classo(mpg ~ wt, mtcars, lambda = c(1, 0.5)), "rho = c(32, 16)")
  expect_input_error(classo(mpg ~ wt, d = mtcars), "Write `data = ` in full")
  expect_input_error(classo("mpg ~ wt", mtcars), "as.formula")
  expect_input_error(classo(mtcars["hp"], mtcars$mpg, weights = wt), "`weights` cannot be")
  expect_error(classo_control(foo = 1), "`foo`.$", class = "conlasso_error_input")
})

test_that("a wrapper can pass on its own NULL defaults", {
  wrapper <- function(weights = NULL, subset = NULL) {
    classo(NULL, c(3, 1), weights = weights, subset = subset, rho = 1)
  }
  expect_close(coef(wrapper()), c(2, 0))
  expect_input_error(wrapper(subset = 1), "without a formula")
})

test_that("a sparse vector is a column of x or a row of A", {
  ones <- Matrix::sparseVector(1, 1:2, 3)
  expect_close(coef(classo(ones, c(1, 3, 9), rho = 0)), 2)
  expect_close(coef(classo(NULL, c(1, 3, 9), A = ones, rho = 0)), c(-1, 1, 9))
})

test_that("memory that the system would not grant is refused, whatever the limit", {
  n <- 2e6 # More than any address space.
  transform <- function() genlasso_as_classo(NULL, numeric(n), penalty_fused(n))
  withr::local_options(conlasso.max_memory = 1e18)
  expect_error(transform(), "the system has less", class = "conlasso_error_size")
})

test_that("every fitter shows the arguments of the problem, with the same defaults", {
  shared <- formals(classo)[setdiff(names(formals(classo)), c("rho", "method"))]
  expect_true(all(c("family", "weights", "constraints", "D", "data") %in% names(shared)))
  for (fitter in c(classo_path, classo_cv, classo_stability, classo_each)) {
    expect_identical(formals(fitter)[names(shared)], shared)
  }
  # They pass through a wrapper's dots, and are still looked up in the data.
  wrapper <- function(...) classo(dist ~ speed, cars, ..., rho = 0)
  expect_close(coef(wrapper(weights = speed)), coef(lm(dist ~ speed, cars, weights = speed)))
})
