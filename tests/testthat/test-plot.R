data <- random_data(40, 5)
path <- classo_path(data$x, data$y, constraints = con_sum(0))

# Draws with base graphics, and returns the text that is on the page.
plotted_text <- function(object, ...) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    margins <- par("mai")
    expect_identical(expect_no_warning(plot(object, ...)), object)
    expect_identical(par("mai"), margins)
  })
  lines <- grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines), fixed = TRUE)
}

plotted_layers <- function(object, ...) {
  skip_if_not_installed("ggplot2")
  plot <- ggplot2::autoplot(object, ...)
  withr::with_pdf(NULL, expect_no_warning(print(plot)))
  ggplot2::ggplot_build(plot)$data
}

test_that("a path is drawn against each axis, with its largest coefficients named", {
  expect_true(all(c("rho", colnames(data$x)) %in% plotted_text(path)))
  expect_true(all(
    c("log(rho)", "Title") %in% plotted_text(path, "log", main = "Title", col = 1:2, rho = 3)
  ))
  expect_identical(
    grep("^v", plotted_text(path, "norm", label = 2, rho = 3), value = TRUE),
    c("v2", "v1")
  )
  expect_false(any(colnames(data$x) %in% plotted_text(path, label = FALSE)))
  lines <- plotted_layers(path, xvar = "norm")[[2]]
  expect_setequal(lines$x, colSums(abs(coef(path))))
  expect_setequal(lines$y, coef(path))
  expect_input_error(plot(path, xvar = "lambda"), '"rho", "log", "norm"')
  expect_input_error(plot(path, what = "signal"), "x = NULL")
})

test_that("against log(rho) a path is drawn between its kinks as well", {
  lines <- plotted_layers(classo_path(NULL, 4), xvar = "log")[[2]]
  expect_gt(nrow(lines), 100)
  expect_close(lines$y, 4 - exp(lines$x))
})

test_that("a single point, an empty model and several classes can be drawn", {
  fits <- list(
    classo(data$x, data$y, rho = 1),
    classo_path(data$x, 0 * data$y),
    classo_path(data$x, data$y, constraints = con_simplex()),
    call_with(classo, family_data("multinomial"), rho = c(10, 5, 0.5))
  )
  for (fit in fits) {
    expect_true("Coefficient" %in% plotted_text(fit))
    expect_identical(
      nrow(plotted_layers(fit)[[2]]),
      sum(Matrix::rowSums(fit$beta != 0) > 0) * length(fit$rho)
    )
  }
  expect_true("v1 [a]" %in% plotted_text(fits[[4]], "log"))
  expect_input_error(plot(fits[[3]], "log"), "no logarithm")
})

test_that("with the identity design the signal is drawn over the data", {
  y <- c(1, 3, 2, 5, 4)
  ordered <- classo_path(NULL, y, constraints = con_increasing())
  expect_true(all(c("rho = 1", "rho = 0") %in% plotted_text(ordered, rho = c(1, 0))))
  expect_true("Coefficient" %in% plotted_text(ordered))
  layers <- plotted_layers(ordered, what = "signal")
  expect_close(layers[[1]]$y, y)
  expect_close(layers[[2]]$y, isoreg(y)$yf)
})

test_that("curves are drawn with their chosen values marked", {
  cv <- classo_cv(data$x, data$y, foldid = rep(1:4, 10), rho_end = 0.1)
  expect_true(all(c("min", "1se", "Mean squared error") %in% plotted_text(cv)))
  layers <- plotted_layers(cv)
  expect_close(layers[[1]]$ymax, cv$cvm + cv$cvsd)
  expect_close(layers[[3]]$xintercept, log(c(cv$rho_min, cv$rho_1se)))
  chosen <- classo_select(path, "aic")
  expect_true(all(c("chosen", "AIC") %in% plotted_text(chosen)))
  expect_close(plotted_layers(chosen)[[2]]$y, AIC(path))
})

test_that("the stability plot shows every selected term, in the printed order", {
  set.seed(1)
  stable <- classo_stability(data$x, data$y, nsubsamples = 20)
  expect_identical(grep("^v", plotted_text(stable, max_terms = 1), value = TRUE), stable$selected)
  points <- plotted_layers(stable)[[2]]
  expect_close(points$x, sort(stable$probability, decreasing = TRUE))
  expect_identical(points$colour == points$colour[1], points$x >= stable$threshold)
})
