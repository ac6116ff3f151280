# A label in Latin-1, marked or not, must be shown as the same label in UTF-8 is.
skip_if_not(l10n_info()[["UTF-8"]])
proper <- "ouvri\u00e8re"
legacy <- c("ouvri\xe8re", iconv(proper, "UTF-8", "latin1"))

labelled_fits <- function(label) {
  set.seed(1)
  data <- data.frame(job = rep(c("office", label, "sales"), 20), u = rnorm(60), v = rnorm(60))
  data$y <- 3 * (data$job == label) + data$u + rnorm(60)
  x <- matrix(c(data$u, data$v), 60, dimnames = list(NULL, c(label, "v")))
  counts <- matrix(rpois(240, 9), 60, dimnames = list(NULL, c("a", "b", label, "d")))
  taxonomy <- cbind(family = c(label, label, "k", "k"))
  list(
    fused = classo(y ~ term_fused(job), data, rho = 0.1),
    factor = classo(y ~ job * u, data, rho = 0.1),
    column = classo(y ~ ., setNames(data[c("y", "u")], c("y", label)), rho = 0.1),
    classes = classo(job ~ u + v, data, family = "multinomial", rho = 0.1),
    taxa = classo(y ~ term_log_contrast(counts, taxonomy = taxonomy), data, rho = 0.1),
    matrix = classo(x, data$y, constraints = con_sum(1, on = c(label, "v")), rho = 0.1)
  )
}

test_that("levels, columns, classes and taxa in Latin-1 are drawn and summarised", {
  shown <- function(fit) {
    terms <- if (!is.null(fit$problem$model)) plotted_text(fit, what = "terms")
    list(plotted_text(fit), terms, tidy(fit)$estimate)
  }
  expected <- lapply(labelled_fits(proper), shown)
  for (label in legacy) {
    fits <- labelled_fits(label)
    expect_equal(lapply(fits, shown), expected)
    for (fit in fits) {
      expect_match(capture.output(summary(fit)), "ouvri", all = FALSE)
    }
  }
  for (fit in labelled_fits(legacy[1])[1:5]) {
    expect_gt(length(plotted_layers(fit)) * length(plotted_layers(fit, what = "terms")), 0)
  }
})

test_that("messages show a Latin-1 name, and either spelling finds its column", {
  for (label in legacy) {
    x <- matrix(c(1:5, 2, 7, 1, 8, 2), 5, dimnames = list(NULL, c(label, "v")))
    fit <- classo(x, -(1:5), lower = setNames(2, proper), rho = 1)
    expect_identical(coef(fit)[[label]], 2)
    expect_input_error(classo(x, 1:5, lower = c(ouvriere = 0)), proper)
    expect_input_error(predict(fit, x[, 2, drop = FALSE]), proper)
    expect_input_error(classo(replace(x, 2, NA), 1:5), proper)
  }
})

test_that("strata may have labels in any encoding", {
  skip_if_not_installed("survival")
  lung <- survival::lung
  by_sex <- classo(survival::Surv(time, status) ~ age + strata(sex), lung, family = "cox", rho = 1)
  expected <- survival::survfit(by_sex, lung[6:7, ])$surv
  for (label in c(legacy, proper, `Encoding<-`(proper, "unknown"))) {
    lung$job <- c(label, "sales")[lung$sex]
    fit <- update(by_sex, . ~ age + strata(job), data = lung)
    expect_equal(survival::survfit(fit, lung[6:7, ])$surv, expected)
    y <- structure(cbind(time = lung$time, status = lung$status - 1), strata = lung$job)
    expect_close(coef(classo(lung$age, y, family = "cox", rho = 1)), coef(by_sex))
  }
})

test_that("folds and groups may have Latin-1 labels", {
  labels <- rep(c("ouvri\xe8re", "office"), 25)
  error <- function(foldid) classo_cv(dist ~ speed, cars, foldid = foldid, rho = 1)$cvm
  expect_equal(error(labels), error(rep(2:1, 25)))
})
