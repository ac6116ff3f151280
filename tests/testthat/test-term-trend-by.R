test_that("curves by level are the trends of each level's rows", {
  frame <- term_frame(160)
  frame$dose <- frame$dose + as.integer(frame$site) / 10
  new <- data.frame(dose = c(-1, 3, 20), site = "north")
  for (order in 0:2) {
    for (knots in list(NULL, 4, c(0, 3, 6, 12))) {
      shape <- if (order > 0) "increasing"
      fit <- classo(y ~ term_trend(dose, order, shape, knots, by = site), frame, rho = 1)
      for (rows in split(frame, frame$site)) {
        alone <- classo(y ~ term_trend(dose, order, shape, knots), rows, rho = 1)
        new$site <- as.character(rows$site[1])
        expect_close(fitted(fit)[rownames(rows)], fitted(alone), 1e-7)
        expect_close(predict(fit, new), predict(alone, new), 1e-6)
      }
    }
  }
})

test_that("they take subsets, missing values, dates, dots and new levels as other terms do", {
  frame <- term_frame()[c("y", "dose", "site", "age")]
  frame$dose <- as.Date("2020-01-01") + 10 * frame$dose
  frame$site[3] <- frame$dose[5] <- NA
  fit <- classo(y ~ term_trend(dose, by = site) + ., frame, subset = site != "east", rho = 5)
  kept <- droplevels(na.omit(frame[which(frame$site != "east"), ]))
  expect_close(coef(fit), coef(classo(y ~ term_trend(dose, by = site) + age, kept, rho = 5)))
  expect_true("dose:sitewest[2020-01-06]" %in% names(coef(fit)))
  expect_identical(unname(is.na(predict(fit, frame[2:5, ]))), c(FALSE, TRUE, FALSE, TRUE))
  new <- data.frame(dose = frame$dose[1], site = levels(frame$site), age = 0)
  expect_close(predict(fit, new)[1], mean(predict(fit, new)[-1]))
  expect_input_error(predict(fit, transform(new, site = "up")), "new level")
  expect_input_error(predict(fit, new[-2]), "site")
  expect_input_error(predict(fit, transform(new, dose = 1)), "Date")
  expect_input_error(classo(y ~ term_trend(dose, by = age), frame), "factor")
})

test_that("a training set predicts the knots that it lacks", {
  frame <- term_frame(60)
  foldid <- rep_len(1:3, 60)
  model <- y ~ term_trend(age, by = site)
  cv <- allow_cut_off(classo_cv(model, frame, foldid = foldid, rho = c(6, 1.5)))
  errors <- vapply(1:3, function(fold) {
    fit <- classo(model, frame[foldid != fold, ], rho = cv$rho * 2 / 3)
    colMeans((frame$y[foldid == fold] - predict(fit, frame[foldid == fold, ]))^2)
  }, numeric(2))
  expect_close(cv$cvm, rowMeans(errors), 1e-7)
})

test_that("summaries and plots show each curve", {
  fit <- conlasso(uptake ~ term_trend(conc, by = Type) + Treatment, CO2, foldid = rep_len(1:4, 84))
  expect_setequal(summary(fit)$terms[[1]]$level, levels(CO2$Type))
  expect_identical(summary(fit)$effects$term, c("conc by Type", "Treatment"))
  both <- update(fit, . ~ . + Type)
  expect_identical(summary(both)$effects$form[3], "in the curves")
  expect_match(plotted_text(fit), "conc:TypeQuebec", all = FALSE)
  ends <- suppressMessages(predict(fit, CO2[1:2, ], interval = "conformal"))
  expect_true(all(ends[, "lwr"] < ends[, "fit"] & ends[, "fit"] < ends[, "upr"]))
})
