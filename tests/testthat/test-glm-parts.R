edit <- function(family, ...) utils::modifyList(family, list(...))
breaks_fit <- function(family, rho = 0, fitter = classo, ...) {
  fitter(breaks ~ wool + tension, warpbreaks, family = family, rho = rho, ...)
}
breaks_glm <- function(family) {
  glm(breaks ~ wool + tension, family, warpbreaks, control = list(epsilon = 1e-14))
}

test_that("a family's own aic is used by every method, also after storing", {
  shifted <- function(family) {
    edit(family, aic = function(y, n, mu, wt, dev) family$aic(y, n, mu, wt, dev) + 10)
  }
  own <- list(edit(quasipoisson(), aic = poisson()$aic), shifted(poisson()), shifted(gaussian()))
  for (family in c(own, list(shifted(Gamma("log"))))) {
    expected <- AIC(breaks_glm(family))
    fit <- unserialize(serialize(breaks_fit(family), NULL))
    each <- breaks_fit(family, fitter = classo_each)
    expect_equal(c(AIC(fit), glance(fit)$AIC, glance(each)$AIC), rep(expected, 3))
    expect_equal(logLik(fit), logLik(breaks_glm(family)))
  }
  grid <- breaks_fit(shifted(poisson()), c(1e4, 100, 0))
  expect_equal(classo_select(grid, "aic")$curve$value, AIC(breaks_fit("poisson", grid$rho)) + 10)
  without <- breaks_fit(edit(poisson(), aic = function(...) NA), grid$rho)
  expect_identical(AIC(without), rep(NA_real_, 3))
  expect_equal(classo_select(without, "aic")$curve$value, deviance(grid) + 2 * grid$df)
})

test_that("a family's own dispersion is taken as known, or estimated if it is NA", {
  rho <- c(1e4, 10, 0)
  for (family in list(quasipoisson(), poisson(), gaussian(), Gamma("log"))) {
    fit <- breaks_fit(edit(family, dispersion = 3), rho)
    expect_equal(classo_select(fit, "aic")$curve$value, deviance(fit) / 3 + 2 * fit$df)
    expect_equal(classo_select(fit, "cp", sigma2 = 5)$sigma2, 5)
    expect_equal(attr(logLik(fit), "df"), fit$df)
    expect_equal(AIC(fit)[3], AIC(breaks_glm(family)))
  }
  fit <- breaks_fit(edit(poisson(), dispersion = NA_real_), rho)
  expect_equal(classo_select(fit)$sigma2, summary(breaks_glm(quasipoisson()))$dispersion)
  expect_equal(attr(logLik(fit), "df"), fit$df + 1)
  expect_identical(breaks_fit(edit(poisson(), dispersion = 1))$family, "poisson")
  expect_identical(breaks_fit(edit(gaussian(), dispersion = NA_real_))$family, "gaussian")
  expect_input_error(breaks_fit(edit(poisson(), dispersion = -1)), "family$dispersion")
})

test_that("a family's own validmu and valideta bound the fit", {
  groups <- data.frame(g = gl(2, 5), y = c(1, 1, 1, 1, 0, 1, 0, 0, 0, 0))
  for (family in list(gaussian(), poisson(), binomial(), binomial("probit"), quasipoisson())) {
    limit <- family$linkfun(0.7)
    stricter <- list(
      edit(family, validmu = function(mu) all(mu < 0.7)),
      edit(family, valideta = function(eta) all(eta < limit))
    )
    for (family in stricter) {
      fit <- with_doubts(classo(y ~ g, groups, family = family, rho = 0))
      expect_match(fit$warnings, "at the edge")
      expect_close(fitted(fit$value), rep(c(0.7, 0.2), each = 5), 1e-7)
    }
  }
})

test_that("a family's own initialize checks, recodes and weights the response", {
  with_step <- function(family, step) {
    edit(family, initialize = as.expression(c(substitute(step), family$initialize)))
  }
  for (family in list(gaussian(), poisson(), binomial(), Gamma())) {
    strict <- with_step(family, if (any(y > 60)) stop("too many breaks"))
    expect_input_error(breaks_fit(strict), "too many breaks")
    recoded <- with_step(family, y <- y / 100)
    expect_close(coef(breaks_fit(recoded)), coef(suppressWarnings(breaks_glm(recoded))), 1e-7)
    expect_close(coef(breaks_fit(recoded, fitter = classo_each)), coef(breaks_fit(recoded)))
  }
  trimmed <- with_step(poisson(), weights <- weights * (y < 50))
  fit <- breaks_fit(trimmed)
  expect_close(c(coef(fit), AIC(fit)), c(coef(breaks_glm(trimmed)), AIC(breaks_glm(trimmed))), 1e-7)
  squared <- with_step(poisson(), weights <- weights^2)
  expect_input_error(breaks_fit(squared, weights = rep(1:2, 27)), "changes the weights")
  counted <- with_step(binomial(), NULL)
  for (model in c(factor(am) ~ wt, cbind(gear, carb) ~ wt)) {
    fit <- classo(model, mtcars, family = counted, rho = 0)
    expect_equal(AIC(fit), AIC(glm(model, binomial, mtcars)))
  }
})

test_that("an edited variance is followed, whatever the family is called", {
  parts <- c("variance", "dev.resids")
  family <- replace(binomial(), parts, gaussian()[parts])
  fit <- with_doubts(classo(I(mpg / 40) ~ wt, mtcars, family = family, rho = 0))$value
  peer <- tight_glm(cbind(mtcars$wt), mtcars$mpg / 40, gaussian("logit"))
  expect_close(coef(fit), coef(peer), 1e-7)
})

test_that("an edited gaussian() has no intercept for a matrix, as least squares has none", {
  x <- as.matrix(mtcars[c("wt", "qsec")])
  fit <- classo(x, mtcars$mpg, family = edit(gaussian(), dispersion = 4), rho = 0)
  expect_close(coef(fit), qr.solve(x, mtcars$mpg), 1e-8)
})
