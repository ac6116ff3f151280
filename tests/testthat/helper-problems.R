# Seeded problems, and the ways of solving them.

random_data <- function(n = 40, p = 6, seed = 1, noise = 1) {
  set.seed(seed)
  x <- matrix(rnorm(n * p), n, dimnames = list(NULL, sprintf("v%d", seq_len(p))))
  signal <- drop(x %*% c(2, -1.5, 1, numeric(p))[seq_len(p)])
  list(x = x, y = signal + noise * rnorm(n), signal = signal, weights = runif(n, 0.5, 2))
}

random_frame <- function(n = 60, seed = 1) {
  set.seed(seed)
  frame <- data.frame(
    age = rnorm(n),
    dose = runif(n, 1, 3),
    weight = rnorm(n),
    site = factor(sample(rep_len(c("north", "south", "west"), n))),
    w = runif(n, 0.5, 2),
    exposure = rnorm(n)
  )
  frame$y <- 1 + 2 * frame$age - frame$dose + (frame$site == "west") + rnorm(n)
  frame
}

other_families <- c("binomial", "poisson", "multinomial", "cox", "huber")

# Arguments of classo() for a family. Survival times have ties.
family_data <- function(family, n = 120, p = 6, seed = 1) {
  data <- random_data(n, p, seed)
  eta <- data$signal / 2
  y <- switch(
    family,
    gaussian = data$y,
    binomial = rbinom(n, 1, plogis(eta)),
    poisson = rpois(n, exp(eta / 2)),
    multinomial = factor(letters[max.col(cbind(eta, -eta, data$x[, 4]) - log(rexp(3 * n)))]),
    cox = cbind(time = ceiling(10 * rexp(n, exp(eta))), status = rbinom(n, 1, 0.8)),
    huber = data$signal + rt(n, 2)
  )
  c(
    list(x = data$x, y = y, weights = data$weights, family = family),
    if (family == "huber") list(huber_delta = 1)
  )
}

call_with <- function(.fitter, .args, ...) {
  extra <- list(...)
  .args[names(extra)] <- extra
  do.call(.fitter, .args)
}

# The same problem by every method.
solve_each_way <- function(args, rho, methods = c("path", "auto", "qp", "admm")) {
  lapply(stats::setNames(nm = methods), function(method) {
    if (method == "path") {
      call_with(classo_path, args)
    } else {
      call_with(classo, args, rho = rho, method = method)
    }
  })
}

paper_file <- function(name) {
  folder <- Sys.getenv("CONLASSO_DATA_DIR")
  testthat::skip_if_not(dir.exists(folder), "CONLASSO_DATA_DIR does not name the paper's data")
  paper_data(name)
}

read_fixture <- function(name) {
  testthat::skip_if_not_installed("jsonlite")
  path <- testthat::test_path("fixtures", name)
  jsonlite::read_json(path, simplifyVector = TRUE, simplifyDataFrame = FALSE)
}

expect_input_error <- function(object, text) {
  testthat::expect_error({{ object }}, text, fixed = TRUE, class = "conlasso_error_input")
}

expect_model_warning <- function(object, text) {
  testthat::expect_warning({{ object }}, text, fixed = TRUE, class = "conlasso_warning_model")
}

# The largest absolute difference, whatever the names.
expect_close <- function(actual, expected, tolerance = 1e-9, label = NULL) {
  testthat::expect_identical(length(actual), length(expected), label = label)
  difference <- max(0, abs(as.vector(actual) - as.vector(expected)))
  testthat::expect_lte(difference, tolerance, label = paste(label, "difference"))
}

# For tests of a curve's values, whose few points need not hold its best.
allow_cut_off <- function(expr) {
  suppressWarnings(expr, classes = "conlasso_warning_model")
}

# Arguments of classo() for a family object, with means that are valid for its usual links.
glm_data <- function(family, n = 100, p = 6, seed = 1) {
  data <- random_data(n, p, seed)
  mean <- 6 * exp(data$signal / 12)
  y <- switch(
    sub("quasi(.)", "\\1", family$family),
    binomial = rbinom(n, 1, if (family$link == "log") mean / 20 else plogis(data$signal / 2)),
    Gamma = ,
    gaussian = ,
    inverse.gaussian = rgamma(n, 20, 20 / mean),
    rpois(n, mean)
  )
  list(x = data$x, y = y, weights = data$weights, family = family)
}

# Arguments of classo() for a Cox model with ties, late entry and three strata.
survival_data <- function(n = 90, p = 6, seed = 1) {
  args <- family_data("cox", n, p, seed)
  stop <- args$y[, "time"]
  y <- cbind(start = floor(stop * runif(n) * rbinom(n, 1, 0.5)), stop, status = args$y[, "status"])
  args$y <- structure(y, strata = sample(3, n, replace = TRUE))
  c(args, ties = "efron")
}
