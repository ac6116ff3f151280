test_that("conlasso() is the call of classo_cv() that its help gives", {
  data <- random_data(60, 40, noise = 0.5)
  args <- list(x = data$x, y = data$y + 5, A = rep(1, 40), b = 1.5, foldid = rep_len(1:5, 60))
  fit <- expect_silent(call_with(conlasso, args))
  same <- call_with(
    classo_cv, args,
    intercept = TRUE, standardize = "all", max_knots = 20,
    penalty = c("lasso", "mcp"), concavity = 2, rho = "search", rule = "min"
  )
  expect_s3_class(fit, "classo_cv")
  expect_identical(fit[c("rho", "cvm", "compared")], same[c("rho", "cvm", "compared")])
  expect_identical(coef(fit), coef(same))
  expect_identical(coef(fit), coef(fit$fit, fit$rho_min))
  expect_identical(names(formals(conlasso)), names(formals(classo_cv)))
  expect_close(coef(update(fit$fit, rho = fit$rho_min)), coef(fit), 1e-7)
})

test_that("it takes MCP for a few strong effects, and the lasso for many weak ones", {
  data <- random_data(100, 60, noise = 0.5)
  strong <- conlasso(data$x, data$y)
  expect_output(print(strong), "The penalty mcp was chosen")
  expect_identical(names(which(coef(strong, "1se") != 0)), c("(Intercept)", "v1", "v2", "v3"))
  weak <- conlasso(data$x, rowSums(data$x) + rnorm(100, sd = 6))
  expect_identical(weak$penalty, "lasso")
  expect_identical(min(weak$cvm), min(weak$compared$cvm))
  expect_null(conlasso(data$x, data$y, max_df = 50)$compared)
  expect_null(conlasso(y ~ term_trend(age) + w, term_frame())$compared)
})

test_that("the search finds the minimum of the whole curve, however deep it lies", {
  for (noise in c(3, 1e-2, 1e-5)) {
    data <- random_data(80, 30, noise = noise)
    args <- list(x = data$x, y = data$y, foldid = rep_len(1:5, 80), penalty = "lasso")
    fit <- expect_silent(call_with(conlasso, args))
    exact <- call_with(conlasso, args, rho = NULL)
    expect_lt(min(fit$cvm), 1.02 * min(exact$cvm))
    expect_gt(fit$rho_min, min(fit$rho))
  }
})

test_that("there is an intercept wherever a model can have one", {
  has_intercept <- function(fit) "(Intercept)" %in% names(coef(fit))
  for (family in c("gaussian", other_families)) {
    fit <- expect_silent(call_with(conlasso, family_data(family), nfolds = 3))
    expect_identical(fit$fit$problem$intercept, family != "cox")
  }
  data <- random_data()
  expect_false(has_intercept(conlasso(data$x, data$y, intercept = FALSE)))
  expect_false(has_intercept(conlasso(y ~ 0 + age + dose, random_frame())))
  expect_false(has_intercept(conlasso(NULL, Nile, D = penalty_fused(100))))
})

test_that("max_knots bounds the knots that a trend is not given", {
  frame <- term_frame(200)
  fit <- function(model, ...) classo(model, frame, rho = 1, ...)
  bounded <- fit(y ~ term_trend(age), max_knots = 7)
  expect_identical(coef(bounded), coef(fit(y ~ term_trend(age, knots = 7))))
  expect_length(coef(fit(y ~ term_trend(age, 0), max_knots = 7)), 35)
  expect_length(coef(fit(y ~ term_trend(age, knots = 9), max_knots = 7)), 9)
  expect_length(coef(fit(y ~ term_trend(dose), max_knots = 20)), 8)
  expect_length(coef(fit(y ~ term_trend(age), max_knots = 99)), 50)
  expect_input_error(fit(y ~ age, max_knots = 1), "max_knots")
})

test_that("a trend does not eat the season", {
  deaths <- data.frame(y = c(UKDriverDeaths), t = 1:192, month = factor(cycle(UKDriverDeaths)))
  set.seed(1)
  fit <- expect_silent(conlasso(y ~ term_trend(t) + month, deaths[1:156, ]))
  expect_lt(sqrt(mean((predict(fit, deaths[157:168, ]) - deaths$y[157:168])^2)), sd(deaths$y) / 2)
})

test_that("the summary and the plots show the form of each term", {
  frame <- term_frame(400)
  frame$y <- with(frame, abs(dose - 4) + 2 * (band > "x") + age + rnorm(400, sd = 0.1))
  model <- y ~ term_trend(dose) + term_fused(band) + term_fused(site) + term_trend(age) + w
  fit <- conlasso(model, frame, penalty = "mcp", rule = "1se", foldid = rep_len(1:4, 400))
  summary <- summary(fit)
  forms <- c("1 knot", "5 levels in 2 groups", "dropped", "straight line", "dropped")
  expect_identical(summary$effects$form, forms)
  expect_close(summary$effects$sd, sqrt(399 / 400) * apply(predict(fit, type = "terms"), 2, sd))
  expect_output(print(summary), "Dropped: site, w")
  expect_true(all(c("dose: 1 knot", "site: dropped") %in% plotted_text(fit)))
  expect_true("log(rho)" %in% plotted_text(fit, what = "curve"))
  dots <- Find(function(layer) "shape" %in% names(layer), plotted_layers(fit, terms = "dose"))
  expect_close(dots$y, summary$terms[[1]]$effect)
  data <- random_data()
  expect_true("v1" %in% plotted_text(conlasso(data$x, data$y)))
})

test_that("the result is plain data, and the same in parallel", {
  frame <- term_frame()
  fit <- function() {
    model <- y ~ term_trend(dose, by = site) + term_log_contrast(counts)
    conlasso(model, frame, penalty = c("adaptive", "scad"), foldid = rep_len(1:3, 90))
  }
  serial <- fit()
  expect_identical(predict(unserialize(serialize(serial, NULL)), frame), predict(serial, frame))
  local_workers()
  expect_identical(fit()$cvm, serial$cvm)
})

test_that("separated classes get the lasso, and a concave penalty that is cut off says so", {
  set.seed(1)
  flowers <- transform(iris, Species = Species == "setosa")
  fit <- expect_silent(conlasso(Species ~ ., flowers, family = "binomial"))
  expect_identical(fit$penalty, "lasso")
  expect_identical(is.na(fit$compared$cvm), c(FALSE, TRUE))
  expect_silent(conlasso(Species ~ ., iris, family = "multinomial"))
  skip_if_not_installed("MASS")
  crabs <- function(...) conlasso(sp ~ . - index, MASS::crabs, family = "binomial", ...)
  expect_model_warning(crabs(penalty = "mcp"), "grow without bound")
  expect_model_warning(crabs(penalty = "lasso", refit = TRUE), "grow without bound")
})

test_that("a signal takes every penalty", {
  for (penalty in c("adaptive", "mcp")) {
    fit <- conlasso(NULL, Nile, D = penalty_fused(100), penalty = penalty, rule = "1se")
    expect_identical(unname(which.max(abs(diff(coef(fit))))), 28L)
  }
})
