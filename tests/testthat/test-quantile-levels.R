# Several quantiles together, and their plots.
data <- random_data(30, 4)
x <- data$x
y <- data$y
levels <- c(0.35, 0.52, 0.65)
labels <- as.character(levels)
fit <- quantile_fit(x, y, quantiles = levels, rho = 0.5)

least_gap <- function(fitted) min(diff(t(fitted)))

test_that("the levels have the least objective among those that do not cross", {
  expect_least_quantiles(fit, x, y, levels, 0.5)
  expect_close(least_gap(fitted(fit)), 0)
  expect_output(print(fit), "3 quantiles.*do not cross")
  set.seed(1)
  mixes <- prop.table(matrix(rexp(3000)^4, 100), 1)
  expect_gte(least_gap(predict(fit, mixes %*% x)), -1e-9)
})

test_that("with crossing, each level is fitted as if it were alone", {
  free <- quantile_fit(x, y, quantiles = levels, crossing = TRUE, rho = 0.5)
  alone <- sapply(levels, function(level) coef(quantile_fit(x, y, quantiles = level, rho = 0.5)))
  expect_close(coef(free), alone)
  expect_lt(least_gap(fitted(free)), -0.01)
  expect_lt(free$objective, fit$objective)
  expect_output(print(free), "may cross")
})

test_that("constraints and limits on norms hold at every level", {
  bounded <- quantile_fit(x, y, C = rbind(c(1, 0, 1, 0)), d = 1, quantiles = levels, rho = 0.5)
  expect_least_quantiles(bounded, x, y, levels, 0.5, C = rbind(c(1, 0, 1, 0)), d = 1)
  limited <- quantile_fit(x, y, constraints = con_norm(2), quantiles = levels, rho = 0)
  signs <- as.matrix(expand.grid(rep(list(c(-1, 1)), 4)))
  expect_least_quantiles(limited, x, y, levels, C = signs, d = rep(2, 16))
})

test_that("the levels share their weights, offset and centre", {
  weights <- rep(0:2, 10)
  rows <- rep(1:30, weights)
  offset <- data$weights
  shifted <- quantile_fit(x, y, weights = weights, offset = offset, quantiles = levels, rho = 0.5)
  expect_least_quantiles(shifted, x[rows, ], (y - offset)[rows], levels, 0.5)
  expect_close(predict(shifted, x, newoffset = offset), cbind(1, x) %*% coef(shifted) + offset)
  expect_close(fitted(shifted), predict(shifted, x, newoffset = offset))
  center <- c(2, -1, 0, 1)
  centred <- quantile_fit(x, y, penalty_center = center, quantiles = levels, rho = 0.5)
  expect_equal(centred$objective, least_quantile_objective(x, drop(y - x %*% center), levels, 0.5))
})

test_that("results have a column for each level, in increasing order", {
  expect_identical(coef(quantile_fit(x, y, quantiles = rev(levels), rho = 0.5)), coef(fit))
  expect_identical(dimnames(coef(fit)), list(c("(Intercept)", colnames(x)), labels))
  expect_close(fitted(fit), cbind(1, x) %*% coef(fit))
  expect_close(residuals(fit), y - fitted(fit))
  for (values in list(fitted(fit), residuals(fit), predict(fit, x[1, , drop = FALSE]))) {
    expect_identical(colnames(values), labels)
  }
  grid <- quantile_fit(x, y, quantiles = levels, rho = c(3, 0.5))
  expect_identical(dim(predict(grid, x[1:5, ])), c(5L, 3L, 2L))
  expect_close(coef(grid)[, , 2], coef(fit))
  expect_close(subset(tidy(fit), term == "v1")$estimate, coef(fit)["v1", ])
  expect_equal(as.double(subset(tidy(fit), term == "v1")$quantile), levels)
  expect_close(augment(fit)[[".fitted_0.65"]], fitted(fit)[, 3])
})

test_that("levels that differ by rounding are one, and close levels have names of their own", {
  same <- quantile_fit(x, y, quantiles = c(0.3, 0.1 + 0.2, 0.7), rho = 1)
  expect_identical(colnames(coef(same)), c("0.3", "0.7"))
  expect_output(print(quantile_fit(x, y, quantiles = 0.999999, rho = 1)), "at 0.999999")
})

test_that("deviance residuals have a sign and a column for each level", {
  found <- residuals(fit, type = "deviance")
  expect_identical(colnames(found), labels)
  loss <- t(quantile_loss(t(residuals(fit)), levels))
  expect_close(found * abs(found), 2 * sign(residuals(fit)) * loss)
  expect_close(sum(found^2), deviance(fit))
})

test_that("the likelihood is the sum of those of the levels", {
  loss <- rowSums(quantile_loss(t(residuals(fit)), levels))
  expect_close(as.double(logLik(fit)), sum(30 * (log(levels * (1 - levels) * 30 / loss) - 1)))
})

test_that("what needs one level says so", {
  expect_input_error(
    classo_each(x, cbind(y, -y), family = "quantile", quantiles = levels),
    "only one quantile"
  )
  expect_input_error(quantile_fit(x, y, quantiles = levels, offset = x[, 1:3]), "`offset`")
})

rising <- dist ~ term_trend(speed, shape = "increasing")
fan <- quantile_fit(rising, cars, quantiles = c(0.1, 0.5, 0.9), rho = 3)

test_that("trends keep their shape and their order between the rows", {
  between <- predict(fan, data.frame(speed = seq(4, 25, by = 0.1)))
  expect_gte(least_gap(between), -1e-9)
  expect_gte(min(diff(between)), -1e-9)
})

test_that("a fan shows each level over the data, along the one variable", {
  expect_true(all(c("speed", "dist", "0.1", "0.5", "0.9") %in% plotted_text(fan)))
  layers <- plotted_layers(fan)
  expect_close(layers[[1]]$y, cars$dist)
  expect_close(layers[[2]]$ymin, fitted(fan)[, 1:2])
  expect_close(layers[[2]]$ymax, fitted(fan)[, 2:3])
  expect_close(layers[[3]]$x, rep(cars$speed, 3))
  expect_close(layers[[3]]$y, fitted(fan))
})

test_that("other fans lie along the positions, a signal's axis or the fitted median", {
  expect_true("Fitted quantile 0.52" %in% plotted_text(fit))
  expect_close(plotted_layers(fit)[[1]]$x, sort(fitted(fit)[, 2]))
  expect_close(plotted_layers(fit, positions = 30:1)[[1]]$y, rev(y))
  flow <- quantile_fit(NULL, Nile, D = penalty_fused(100), quantiles = c(0.2, 0.8), rho = 3)
  expect_close(plotted_layers(flow)[[1]]$x, as.double(time(Nile)))
  curved <- quantile_fit(dist ~ poly(speed, 2), cars, quantiles = c(0.2, 0.8), rho = 0)
  expect_close(plotted_layers(curved)[[1]]$x, cars$speed)
  one <- quantile_fit(dist ~ speed, cars, rho = 0)
  expect_true("0.5" %in% plotted_text(one, what = "fan"))
  expect_close(plotted_layers(one, what = "fan")[[3]]$y, fitted(one))
})

test_that("every level is named, with room for its name, where the view ends", {
  close <- quantile_fit(dist ~ speed, cars, quantiles = c(1 / 3, 0.34, 0.35, 0.975), rho = 0)
  expect_true(all(c("0.333", "0.34", "0.35", "0.975") %in% plotted_text(close)))
  expect_true(all(diff(plotted_layers(close)[[4]]$y) > 5))
  for (xlim in list(c(10, 20), c(20, 10))) {
    expect_true("0.9" %in% plotted_text(fan, xlim = xlim))
    layers <- plotted_layers(fan, xlim = xlim)
    expect_close(range(layers[[3]]$x), c(10, 20))
    expect_close(layers[[4]]$x, rep(xlim[2], 3))
  }
  expect_input_error(plot(fan, xlim = c(30, 40)), "No fitted row lies within `xlim`")
})

test_that("a chosen model is drawn as a fan, and a path as its coefficients", {
  model <- suppressMessages(
    conlasso(rising, cars, family = "quantile", quantiles = c(0.2, 0.8), foldid = rep(1:2, 25))
  )
  expect_close(plotted_layers(model)[[3]]$y, fitted(model))
  expect_true("Mean quantile loss" %in% plotted_text(model, what = "curve"))
  path <- quantile_path(x, y, quantiles = c(0.3, 0.7))
  expect_true(any(grepl("v1", plotted_text(path))))
  expect_true("0.7" %in% plotted_text(path, rho = 1))
  expect_input_error(plot(classo(x, y, rho = 1), what = "fan"), 'family = "quantile"')
  expect_input_error(plot(fan, label = 2), "when drawing the fan")
  expect_input_error(plot(fan, positions = 1:3), "`positions`")
})

test_that("a row that several levels fit exactly counts in df at each", {
  set.seed(1)
  fit <- quantile_fit(
    NULL, rnorm(20),
    D = penalty_fused(20), quantiles = c(0.25, 0.5, 0.75), rho = c(1.1, 0.3, 0.01)
  )
  expect_equal(fit$df, unname(apply(abs(residuals(fit)) < 1e-9, 3, sum)))
})

test_that("extreme levels give the lowest plane", {
  scaled <- function(q) quantile_fit(stack.x, stack.loss, quantiles = q, rho = 0)$objective / q
  expect_equal(scaled(1e-10), scaled(1e-3), tolerance = 1e-4)
})
