data <- random_data(40, 5)
path <- classo_path(data$x, data$y, constraints = con_sum(0))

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
    expect_match(plotted_text(fit), "^Coefficient", all = FALSE)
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

test_that("the names go to the terms at the marked rho, or to those within `xlim`", {
  y <- c(early = 5, late = -9, never = 0)
  lasso <- classo_path(diag(3)[, 1:2], y, penalty_factor = c(0.1, 1))
  expect_true("x2" %in% plotted_text(lasso, label = 1))
  expect_identical(grep("^x", plotted_text(lasso, rho = 20), value = TRUE), "x1")
  for (xlim in list(c(8, 30), c(30, 8))) {
    expect_identical(grep("^x", plotted_text(lasso, label = 1, xlim = xlim), value = TRUE), "x1")
    lines <- plotted_layers(lasso, xlim = xlim)[[2]]
    expect_close(range(abs(lines$x)), c(8, 30))
    expect_close(range(lines$y), c(-1, 4.2))
  }
  expect_input_error(plot(lasso, xlim = c(60, 70)), "from 0 to 50")
})

test_that("names stay a line apart on a low device", {
  close <- classo_path(NULL, c(100, 1 + 1:11 / 100))
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, plot(close, label = 12), height = 4, compress = FALSE, useKerning = FALSE)
  lines <- grep("Tm [(]x", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  heights <- as.numeric(sub(".* ([0-9.]+) Tm.*", "\\1", lines))
  expect_length(heights, 12)
  expect_gte(min(diff(sort(heights))), 9)
})

test_that("fused neighbours are drawn as one line", {
  steps <- classo_path(NULL, rep(c(1, 5), each = 50), D = penalty_fused(100))
  expect_length(unique(plotted_layers(steps, label = FALSE)[[2]]$group), 2)
})

test_that("a signal is drawn at the given positions", {
  fit <- classo(NULL, c(1, 3, 2), constraints = con_increasing(), rho = 0)
  years <- c(1900, 1950, 2000)
  expect_true(all(c("1900", "Position") %in% plotted_text(fit, positions = years)))
  expect_close(plotted_layers(fit, positions = years)[[2]]$x, years)
  expect_input_error(plot(fit, positions = 1:2), "one value per observation (3)")
  expect_input_error(plot(path, positions = years), "`positions` cannot be used")
})

test_that("a curve that explodes near interpolation is cut off", {
  wide <- random_data(32, 24)
  cv <- classo_cv(wide$x, wide$y, foldid = rep(1:4, 8))
  null <- cv$cvm[1] + cv$cvsd[1]
  expect_gt(max(cv$cvm), 3 * null)
  withr::local_pdf(NULL)
  plot(cv, yaxs = "i")
  expect_close(par("usr")[4], 1.5 * null)
  expect_identical(nrow(plotted_layers(cv)[[4]]), sum(cv$cvm > 1.5 * null))
  plot(cv, ylim = c(0, 1000), yaxs = "i")
  expect_close(par("usr")[3:4], c(0, 1000))
})

test_that("a plot uses or refuses every setting", {
  withr::local_pdf(NULL)
  chosen <- classo_select(path)
  expect_input_error(plot(path, lambda = 1), "the size of the penalty is `rho`")
  expect_input_error(plot(path, s = 1), "the size of the penalty is `rho`")
  expect_input_error(plot(path, log = "x"), 'xvar = "log"')
  expect_input_error(plot(path, mian = "Title"), "Did you mean `main`?")
  expect_input_error(plot(chosen, xvar = "norm"), "no argument `xvar`")
  expect_input_error(plot(chosen, "norm"), "without a name")
  expect_input_error(plot(chosen, type = "l"), "`type` cannot be used")
  expect_setequal(plotted_text(path, label = FALSE, axes = FALSE), c("rho", "Coefficient"))
  expect_true("Behind" %in% plotted_text(path, panel.first = mtext("Behind")))
})

test_that("a fit at one rho is a dot chart of its largest coefficients", {
  fit <- classo(data$x, data$y, rho = 1)
  beta <- sort(coef(fit)[coef(fit) != 0], decreasing = TRUE)
  expect_identical(grep("^v", plotted_text(fit), value = TRUE), names(beta))
  expect_close(plotted_layers(fit)[[2]]$x, beta)
  expect_match(plotted_text(fit, label = 2), "the largest 2 of", all = FALSE)
  expect_true("log(rho)" %in% plotted_text(fit, xvar = "log"))
})

test_that("named lines have colours of their own, and long names stay distinct", {
  wide <- random_data(40, 12)
  colnames(wide$x) <- paste0("Bacteria_Firmicutes_Clostridia_", 1:12, "_unclassified")
  layers <- plotted_layers(classo_path(wide$x, wide$y))
  expect_length(unique(layers[[2]]$colour), 8)
  expect_length(unique(layers[[4]]$colour), 7)
  expect_length(unique(layers[[4]]$label), 7)
  expect_lt(max(nchar(layers[[4]]$label)), max(nchar(colnames(wide$x))))
})

test_that("a curve counts its coefficients along the top, and sets rho = 0 apart", {
  cv <- classo_cv(data$x, data$y, foldid = rep(1:4, 10))
  expect_true(all(c("Non-zero coefficients", "rho = 0", "//") %in% plotted_text(cv)))
  sizes <- choice_curve(cv)$sizes[-1, ]
  nearest <- vapply(sizes$at, function(at) cv$rho[which.min(abs(log(cv$rho) - at))], 0)
  expect_equal(as.numeric(sizes$label), unname(colSums(coef(cv, rho = nearest) != 0)))
  line <- plotted_layers(classo_select(path))[[1]]
  expect_close(line$x, sort(log(path$rho[path$rho > 0])))
  fused <- classo_select(classo_path(NULL, Nile, D = penalty_fused(100)))
  expect_true("Degrees of freedom" %in% plotted_text(fused))
})

test_that("`xlim` is in the units of a dot chart's own axis, and limits are checked", {
  fit <- classo(data$x, data$y, rho = 50)
  withr::local_pdf(NULL)
  plot(fit, xlim = c(-7, 9), xaxs = "i")
  expect_close(par("usr")[1:2], c(-7, 9))
  expect_input_error(plot(fit, ylim = c(NA, 1)), "`ylim` must be finite")
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::autoplot(fit, xlim = c(-7, 9))$coordinates$limits$x, c(-7, 9))
})

test_that("names that differ only in the middle are shortened to what differs", {
  names <- paste("Share of the population", c("under 15", "over 75"), "years of age")
  expect_identical(shorten_names(names, 18), c("...under 15 yea...", "...over 75 year..."))
  runs <- paste0(strrep("a", 20), c(1, 2, 2), strrep("b", 20))
  expect_identical(duplicated(shorten_names(runs, 12)), c(FALSE, FALSE, TRUE))
  species <- classo(Species ~ Petal.Width, iris, family = "multinomial", rho = c(20, 5))
  expect_true("Petal.Width [virginica]" %in% plotted_text(species))
})

test_that("a basis is drawn against the name of its variable", {
  fit <- classo(Ozone ~ poly(Wind, 2) + log(Temp), airquality, rho = 0)
  expect_true(all(c("Wind", "log(Temp)") %in% plotted_text(fit, what = "terms")))
})
