skip_if_not_installed("survival")
Surv <- survival::Surv
strata <- survival::strata
survfit <- survival::survfit

lung <- transform(survival::lung, month = time %/% 30 + 1, w = age / 60)
lung$entry <- floor(lung$month * (seq_len(nrow(lung)) %% 3) / 3)
lung$old <- lung$age > 65

cox <- function(model, ..., data = lung, rho = 0) {
  classo(model, data, family = "cox", rho = rho, ...)
}
cox_peer <- function(model, ties = "breslow", data = lung) {
  survival::coxph(model, data, ties = ties, eps = 1e-11, model = TRUE)
}

expect_same_curves <- function(ours, theirs) {
  fields <- c("n", "time", "n.risk", "n.event", "n.censor", "strata", "surv", "cumhaz")
  for (field in fields) {
    expect_close(ours[[field]] %||% 0, theirs[[field]] %||% 0, 1e-6, field)
  }
  expect_identical(dim(ours), dim(theirs))
  expect_identical(names(ours$strata), names(theirs$strata))
  expect_equal(summary(ours)$table[, "median"], summary(theirs)$table[, "median"])
}

test_that("at rho = 0 strata, late entry, ties and weights give coxph's fit and curves", {
  models <- c(
    Surv(month, status) ~ age + ph.karno + strata(sex),
    Surv(entry, month, status) ~ age + factor(sex) + offset(ph.karno / 100),
    Surv(entry, month, status) ~ wt.loss + ph.karno + strata(sex) + strata(old)
  )
  new <- na.omit(lung)[c(1, 5, 9), ]
  plain <- new[c("age", "ph.karno")]
  for (model in models) {
    for (ties in c("breslow", "efron")) {
      peer <- survival::coxph(model, lung, weights = w, ties = ties, eps = 1e-11, model = TRUE)
      fit <- classo(model, lung, family = "cox", weights = w, ties = ties, rho = 0)
      expect_equal(coef(fit), coef(peer), tolerance = 1e-6)
      expect_equal(c(logLik(fit), BIC(fit)), c(logLik(peer), BIC(peer)))
      expect_close(residuals(fit), residuals(peer), 1e-6)
      expect_close(survfit(fit)$surv, survfit(peer, se.fit = FALSE)$surv, 1e-6)
      expect_same_curves(survfit(fit, new), survfit(peer, new, se.fit = FALSE))
      if (length(attr(terms(peer), "specials")$strata) == 1) {
        expect_same_curves(survfit(fit, plain), survfit(peer, plain, se.fit = FALSE))
      }
    }
  }
})

test_that("the default curve is at coxph's means, and predictions are not centred", {
  model <- Surv(month, status) ~ age + old + strata(sex)
  fit <- cox(model, ties = "efron")
  peer <- cox_peer(model, "efron")
  expect_same_curves(survfit(fit), survfit(peer, se.fit = FALSE))
  expect_same_curves(survfit(fit, censor = FALSE), survfit(peer, se.fit = FALSE, censor = FALSE))
  expect_close(predict(fit, lung[c("age", "old")]), predict(peer, reference = "zero"), 1e-6)
  expect_output(print(fit), "2 strata, Efron's ties; risks are relative to a row of zeros")
})

test_that("strata are strata however they are spelt, and survive update()", {
  layers <- strata
  expected <- coef(cox_peer(Surv(month, status) ~ age + strata(sex)))
  spellings <- c("survival::strata(sex)", "survival:::strata(sex)", "layers(sex)", "(layers)(sex)")
  for (term in spellings) {
    expect_close(coef(cox(reformulate(c(term, "age"), "Surv(month, status)"))), expected, 1e-7)
  }
  bare <- survival::Surv(month, status) ~ . + strata(sex)
  environment(bare) <- baseenv()
  expect_equal(coef(cox(bare, data = lung[c("month", "status", "age", "sex")])), expected)
  fit <- classo(Surv(month, status) ~ old + strata(sex), lung, family = "cox", rho = 0)
  expect_equal(coef(update(fit, . ~ . - old + age)), expected)
  for (model in c(Surv(month, status) ~ age * strata(sex), Surv(month, status) ~ age:strata(sex))) {
    fit <- cox(model)
    expect_equal(coef(fit), coef(cox_peer(model)), tolerance = 1e-6)
    expect_close(predict(fit, lung[1:9, ]), predict(fit)[1:9])
  }
  expect_input_error(cox(Surv(month, status) ~ strata(sex)), "no predictors")
})

test_that("strata keep step with subset and na.action, also those of a response", {
  skip_if_not_installed("glmnet")
  lung$site <- lung$inst %% 3
  kept <- rev(which(lung$age > 50))
  peer <- cox_peer(Surv(month, status) ~ age + meal.cal + strata(site), data = lung[kept, ])
  lung$y <- glmnet::stratifySurv(Surv(lung$month, lung$status), lung$site)
  models <- c(
    Surv(month, status) ~ age + meal.cal + strata(site),
    y ~ age + meal.cal,
    glmnet::stratifySurv(Surv(month, status), site) ~ age + meal.cal
  )
  for (model in models) {
    fit <- classo(model, lung, family = "cox", subset = kept, na.action = na.exclude, rho = 0)
    expect_close(coef(fit), coef(peer), 1e-7)
    expect_length(residuals(fit), length(kept))
    expect_close(na.omit(residuals(fit)), residuals(peer), 1e-6)
  }
  expect_input_error(classo(lung$age, lung$y, family = "cox"), "no missing values")
})

test_that("penalised and unconstrained, strata and late entry give glmnet's fit", {
  skip_if_not_installed("glmnet")
  args <- survival_data()
  stop <- args$y[, "stop"] + runif(90, 0.1, 0.9)
  y <- glmnet::stratifySurv(Surv(args$y[, 1], stop, args$y[, 3]), attr(args$y, "strata"))
  glmnet::glmnet.control(epsnr = 1e-15, mxitnr = 500)
  withr::defer(glmnet::glmnet.control(factory = TRUE))
  rho <- c(10, 3)
  peer <- peer_glmnet(args$x, y, "cox", lambda = rho / 90, standardize = FALSE, thresh = 1e-20)
  expect_close(coef(classo(args$x, y, family = "cox", rho = rho)), as.matrix(coef(peer)), 1e-6)
})

test_that("Cox fits are optimal under constraints, and their deviance follows their loss", {
  limits <- list(A = rep(1, 6), b = 0.2, C = c(1, -1, 0, 0, 0, 0), d = 0.8, lower = -0.3)
  for (ties in c("breslow", "efron")) {
    args <- replace(c(survival_data(), limits), "ties", ties)
    args$weights[1:9] <- 0
    fit <- call_with(classo, args, rho = c(15, 3, 0))
    expect_kkt(fit, args, tolerance = 1e-7)
    expect_equal(diff(deviance(fit)), 2 * diff(fit$loss))
    slope <- cox_slope(spell_out(args), predict(fit, rho = 3))
    expect_close(args$weights * residuals(fit, 3), -slope)
  }
})

test_that("a small risk set is not lost beside late entrants of far greater risk", {
  problem <- list(y = c(1, 1, 3, 3), start_time = c(0, 0, 2, 2), event = c(1, 0, 1, 0))
  eta <- cbind(c(0, 0, 50, 50), c(0, 0, 900, 900))
  expect_equal(cox_deviance(problem, eta, rep(1, 4)), rep(4 * log(2), 2))
})

test_that("folds, their deviance and their concordance respect strata and late entry", {
  model <- Surv(entry, month, status) ~ age + ph.karno + strata(sex)
  data <- lung[!is.na(lung$ph.karno), ]
  run <- function(...) {
    set.seed(1)
    classo_cv(model, data, family = "cox", ties = "efron", nfolds = 4, rho = 0, ...)
  }
  cv <- run()
  counts <- table(paste(data$sex, data$status), cv$foldid)
  expect_lte(max(apply(counts, 1, \(row) diff(range(row)))), 1)
  by_fold <- vapply(1:4, function(k) {
    held <- cv$foldid == k
    beta <- coef(cox_peer(model, "efron", data[!held, ]))
    data$eta <- drop(cbind(data$age, data$ph.karno) %*% beta)
    deviance <- function(rows) {
      ties <- with(data[rows & data$status == 2, ], table(sex, month))
      fixed <- cox_peer(update(model, ~ offset(eta) + strata(sex)), "efron", data[rows, ])
      2 * (-sum(lfactorial(ties)) - fixed$loglik)
    }
    by_risk <- update(model, ~ eta + strata(sex))
    ranked <- survival::concordance(by_risk, data[held, ], reverse = TRUE)
    c(deviance(TRUE) - deviance(!held), sum(held) * ranked$concordance)
  }, numeric(2))
  expect_equal(c(cv$cvm, run(measure = "concordance")$cvm), rowSums(by_fold) / nrow(data))
  expect_input_error(
    classo_cv(
      Surv(time, status) ~ age + strata(pair), transform(lung, pair = rep(1:114, 2)),
      family = "cox", foldid = rep(1:2, each = 114), measure = "concordance"
    ),
    "in its risk set"
  )
})

test_that("matched sets stay whole", {
  set.seed(1)
  model <- Surv(rep(1, 248), case) ~ spontaneous + induced + strata(stratum)
  cv <- allow_cut_off(classo_cv(model, infert, family = "cox", measure = "concordance", rho = 1))
  expect_true(all(tapply(cv$foldid, infert$stratum, var) == 0))
  expect_equal(coef(cox(model, data = infert)), coef(cox_peer(model, data = infert)))
})

test_that("curves come from paths, chosen models, matrices and terms", {
  model <- Surv(month, status) ~ term_trend(age, knots = 4) + wt.loss + strata(sex)
  path <- classo_path(model, lung, family = "cox", lower = 0)
  new <- lung[2:3, ]
  chosen <- classo_select(path, norm = 0.01)
  fixed <- transform(lung[!is.na(lung$wt.loss), ], eta = predict(chosen))
  peer <- survival::coxph(
    Surv(month, status) ~ eta + strata(sex), fixed,
    ties = "breslow", init = 1, iter.max = 0, model = TRUE
  )
  expected <- survfit(peer, transform(new, eta = predict(chosen, new)), se.fit = FALSE)
  expect_same_curves(survfit(chosen, new), expected)
  expect_same_curves(survfit(path, new, rho = c(0, chosen$rho))[[2]], expected)
  y <- structure(cbind(time = fixed$month, status = fixed$status - 1), strata = fixed$sex)
  fit <- classo(fixed$eta, y, family = "cox", lower = 1, upper = 1, rho = 0)
  expect_same_curves(survfit(fit, predict(chosen, new), newstrata = new$sex), expected)
  expect_input_error(survfit(chosen, transform(new, sex = 3)), "new level")
  expect_input_error(survfit(chosen, se.fit = TRUE), "no standard errors")
  expect_input_error(survfit(chosen, conf.int = 0.9), "no standard errors")
  expect_input_error(survfit(classo(time ~ age, lung)), 'family = "cox"')
  expect_input_error(cox(model, ties = "exact"), '"efron"')
})

test_that("a computed stratum keeps the meaning that it had in the fit", {
  lung$site <- c("north", "east", "south")[lung$inst %% 3 + 1]
  computed <- expression(
    age > median(age),
    cut(age, 3),
    cut(age, 3, labels = FALSE),
    cut(age, quantile(age), include.lowest = TRUE),
    findInterval(age - mean(age), c(-5, 5)),
    as.integer(factor(site)),
    factor(sex, labels = c("male", "female"))
  )
  for (expr in computed) {
    lung$column <- eval(expr, lung)
    model <- eval(bquote(Surv(month, status) ~ ph.karno + strata(.(expr))))
    fit <- cox(model, data = lung)
    peer <- cox_peer(Surv(month, status) ~ ph.karno + strata(column), data = lung)
    for (rows in list(1, c(1, 6), c(3, 7, 22))) {
      curves <- expect_no_warning(survfit(fit, lung[rows, ]))
      expected <- survfit(peer, lung[rows, ], se.fit = FALSE)
      expect_close(c(curves$n, curves$surv), c(expected$n, expected$surv), 1e-6)
    }
  }
  fit <- cox(Surv(month, status) ~ ph.karno + strata(sex, age > median(age)), subset = age > 50)
  size <- with(lung, sum(sex == 2 & age > median(age) & !is.na(ph.karno)))
  expect_equal(survfit(fit, data.frame(ph.karno = 80, sex = 2, age = 63.5))$n, size)
})

test_that("a stratum that new rows would change is reported", {
  new <- data.frame(sex = 1, age = c(20, 21, 99))
  for (expr in expression(cut(age, 3, labels = FALSE), rank(age) %% 2, duplicated(age))) {
    fit <- cox(eval(bquote(Surv(month, status) ~ sex + strata(.(expr)))))
    expect_model_warning(survfit(fit, rbind(new, c(1, 60))), "depends on all the rows")
    expect_no_warning(survfit(fit, lung))
  }
  stored <- cox(Surv(month, status) ~ sex + strata(age > median(age)))
  stored$problem$model$strata_inputs <- NULL
  expect_model_warning(survfit(stored, new), "depends on all the rows")
  outside <- cox(Surv(month, status) ~ age + strata(lung$sex))
  expect_input_error(survfit(outside, new), "outside the new data")
})

test_that("a row without a stratum keeps its place, with a curve of NA", {
  model <- Surv(month, status) ~ age + strata(sex)
  new <- data.frame(age = 60, sex = c(2, NA, 1))
  expected <- survfit(cox_peer(model), new[-2, ], se.fit = FALSE)
  fit <- cox(model)
  by_label <- survfit(fit, new["age"], newstrata = c("sex=2", NA, "sex=1"))
  for (curves in list(survfit(fit, new), by_label)) {
    expect_same_curves(curves[c(1, 3)], expected)
    expect_identical(is.na(summary(curves, times = 5)$surv), c(FALSE, TRUE, FALSE))
  }
  expect_true(all(is.na(survfit(fit, data.frame(age = 60, sex = NA))$surv)))
  expect_input_error(survfit(fit, data.frame(age = 60, sex = 3)), "`strata(sex)` has a new level")
})

test_that("curves have the fields that survival and broom read, but claim no standard errors", {
  model <- Surv(month, status) ~ age + sex
  new <- lung[1:2, c("age", "sex")]
  curves <- survfit(cox(model), new)
  expected <- survfit(cox_peer(model), new)
  expect_identical(curves$newdata, new)
  for (field in c("std.err", "std.chaz", "lower", "upper")) {
    expect_identical(is.na(unname(curves[[field]])), array(TRUE, dim(expected$surv)))
  }
  expect_equal(quantile(curves), quantile(expected, conf.int = FALSE))
  one <- survfit(cox(model), new[1, ])
  expect_equal(quantile(one[1], 0.3), quantile(expected[1], 0.3, conf.int = FALSE))
  withr::with_pdf(NULL, {
    expect_no_warning(plot(one, log = TRUE))
    expect_no_warning(lines(one, fun = "cumhaz"))
  })
  if (utils::packageVersion("survival") >= "3.8") {
    table <- summary(survfit(cox(model), lung[1:2, ]), times = 5, data.frame = TRUE)
    expect_close(table$surv, summary(expected, times = 5)$surv, 1e-6)
    expect_identical(table$age, new$age)
  }
  skip_if_not_installed("broom")
  expect_close(broom::tidy(one)$estimate, expected$surv[, 1], 1e-6)
  expect_identical(broom::glance(one)$median, broom::glance(expected[1])$median)
  expect_true(all(is.na(broom::glance(one)[c("conf.low", "conf.high")])))
})
