# How often 90% conformal intervals cover, for each kind of term in a formula. From the package's
# root:
#
#   Rscript bench/conformal.R [REPLICATES]
#
# Each of 1,000 replicates fits 60 rows and predicts one more, so the trials are independent. The
# exit status is 1 if a case covers over three standard errors too seldom, and did not say that its
# guarantee is lost. An interval that could not be certified counts as a miss.

source("bench/module.R")
report <- module("report")
library(conlasso)

replicates <- c(as.numeric(commandArgs(trailingOnly = TRUE)), 1000)[1]
fitted_rows <- 60

# The factors have many rare levels, so the new row often has one that no fitted row has.
draw_rows <- function(n) {
  data <- data.frame(v = runif(n, 0, 10), u = rexp(n))
  code <- sample(30, n, TRUE, prob = 1 / (1:30))
  data[c("group", "grade")] <- list(factor(code, 1:30), ordered(code, 1:30))
  data$counts <- matrix(rpois(12 * n, 20 * rexp(12 * n)), n, dimnames = list(NULL, letters[1:12]))
  noise <- rnorm(n, sd = 0.3)
  data$curve <- sin(data$v) + data$u + noise
  data$level <- rnorm(30)[code] + data$u + noise
  data$ratio <- log(data$counts[, 1] + 0.5) - log(data$counts[, 7] + 0.5) + noise
  data
}

taxonomy <- data.frame(family = rep(c("A", "B", "C"), each = 4), row.names = letters[1:12])
ring <- cbind(1:30, c(2:30, 1))

case <- function(formula, rho, ...) function(data) classo(formula, data, rho = rho, ...)

cases <- list(
  "Steps, a knot at each value, small rho" = case(curve ~ term_trend(v, 0) + u, 0.05),
  "Steps, a knot at each value" = case(curve ~ term_trend(v, 0) + u, 0.5),
  "Broken line, a knot at each value" = case(curve ~ term_trend(v) + u, 0.05),
  "Quadratic, a knot at each value" = case(curve ~ term_trend(v, 2) + u, 0.01),
  "Broken line, 30 quantiles" = case(curve ~ term_trend(v, knots = 30) + u, 0.01),
  "Broken line, given knots" = case(curve ~ term_trend(v, knots = 0:10) + u, 0.1),
  "Monotone, no penalty" = case(
    curve ~ term_trend(u, 0, "increasing", penalty_factor = 0) + term_trend(v, knots = 0:10), 0.1
  ),
  "Convex quadratic, given knots" = case(curve ~ term_trend(u, 2, "convex", knots = 0:6) + v, 0.1),
  "Standardised, beside a trend" = case(
    curve ~ term_trend(v, knots = 0:10) + u, 1, standardize = TRUE
  ),
  "Fused, all pairs" = case(level ~ term_fused(group) + u, 0.02),
  "Fused, in order" = case(level ~ term_fused(grade) + u, 0.3),
  "Fused, along edges" = case(level ~ term_fused(group, ring) + u, 0.3),
  "Plain factor" = case(level ~ group + u, 0.5),
  "Log-contrast" = case(ratio ~ term_log_contrast(counts), 2),
  "Log-contrast with a taxonomy" = case(ratio ~ term_log_contrast(counts, taxonomy = taxonomy), 2),
  "ns(df = 20)" = case(curve ~ splines::ns(v, df = 20) + u, 0.05),
  "Broken line, rho by cross-validation" = function(data) {
    suppressWarnings(suppressMessages(
      classo_cv(curve ~ term_trend(v, knots = 0:10) + u, data, nfolds = 5)
    ))
  }
)

trial <- function(fit_to) {
  data <- draw_rows(fitted_rows + 1)
  fit <- fit_to(data[-1, ])
  is_told <- FALSE
  listen <- function(condition) {
    is_told <<- is_told || grepl("approximate", conditionMessage(condition))
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  ends <- withCallingHandlers(
    predict(fit, data[1, ], interval = "conformal", level = 0.9),
    warning = listen,
    message = listen
  )[1, c("lwr", "upr")]
  response <- data[1, all.vars(formula(fit))[1]]
  c(covers = isTRUE(ends[1] <= response & response <= ends[2]), width = diff(unname(ends)), is_told)
}

writeLines(report$machine())
figures <- t(vapply(cases, function(fit_to) {
  set.seed(1)
  trials <- replicate(replicates, trial(fit_to))
  widths <- trials["width", ]
  c(mean(trials["covers", ]), mean(is.finite(widths)), median(widths, TRUE), mean(trials[3, ]))
}, numeric(4)))

error <- sqrt(0.09 / replicates)
cat(sprintf("\n%d replicates, standard error %.3f\n\n", replicates, error))
writeLines(report$markdown(cbind(
  Model = names(cases),
  Coverage = sprintf("%.3f", figures[, 1]),
  Bounded = sprintf("%.2f", figures[, 2]),
  "Median width" = sprintf("%.2f", figures[, 3]),
  Guaranteed = ifelse(figures[, 4] == 0, "Yes", "No, and it says so")
)))
quit(status = as.integer(any(figures[, 1] < 0.9 - 3 * error & figures[, 4] < 1)))
