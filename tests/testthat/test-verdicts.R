# "Optimal" is true, and a warning names the real cause.

test_that("many rows with a factor fit as their sums by level do", {
  withr::local_seed(1)
  level <- factor(sample(5, 1e5, TRUE))
  rate <- exp(-5 + c(0, rnorm(4, sd = 0.7)))[level]
  sums <- function(y) data.frame(y = c(rowsum(y, level)), n = c(table(level)), level = factor(1:5))
  counts <- rpois(1e5, rate)
  long <- expect_no_warning(classo(counts ~ level, family = "poisson", rho = c(20, 0)))
  short <- classo(y ~ level, sums(counts), offset = log(n), family = "poisson", rho = c(20, 0))
  expect_close(coef(long), coef(short), 1e-7)
  events <- rbinom(1e5, 1, rate)
  long <- expect_no_warning(classo(events ~ level, family = "binomial", rho = 0))
  expect_close(coef(long), coef(glm(cbind(y, n - y) ~ level, binomial, sums(events))), 1e-7)
})

test_that("raw powers of years are fitted, or the warning says that a better fit exists", {
  withr::local_seed(1)
  year <- 1990:2020
  y <- plogis((year - 2005) / 2) + rnorm(31, sd = 0.05)
  cubic <- expect_no_warning(classo(outer(year, 1:3, "^"), y, intercept = TRUE, rho = 0))
  expect_equal(deviance(cubic), deviance(lm(y ~ poly(year, 3))), tolerance = 1e-7)
  x <- outer(year, 1:5, "^")
  fits <- list(
    function() classo(x, y, intercept = TRUE, rho = 0),
    function() classo(x, y, intercept = TRUE, penalty_factor = 0, rho = 1),
    function() classo(x, y, intercept = TRUE, rho = 0, method = "qp"),
    function() classo_path(x, y, intercept = TRUE),
    function() classo(x, round(1000 * pmin(pmax(y, 0.1), 0.9)), family = "poisson", rho = 0)
  )
  for (fit in fits) {
    expect_warning(fit(), "[Cc]entre a variable", class = "conlasso_warning_accuracy")
  }
})

test_that("exactly collinear columns are not doubted", {
  fit <- expect_no_warning(classo(mpg ~ wt + hp + I(wt + hp / 7), mtcars, rho = 0))
  expect_close(fitted(fit), fitted(lm(mpg ~ wt + hp, mtcars)))
})

test_that("separation names the column, and advises a larger rho only if that helps", {
  withr::local_seed(1)
  x <- cbind(site = rep(1:0, c(2, 64)), u = rnorm(66))
  y <- c(1, 1, rbinom(64, 1, 0.5))
  warning_of <- function(...) rlang::catch_cnd(classo(x, ...), "conlasso_warning_accuracy")
  free <- warning_of(y, family = "binomial", penalty_factor = c(0, 1), rho = 1e6)
  expect_identical(free$columns, "site")
  expect_match(conditionMessage(free), "No `rho` can help")
  penalised <- warning_of(y, family = "binomial", rho = 0)
  expect_identical(penalised$columns, "site")
  expect_match(conditionMessage(penalised), "larger `rho`")
  unseen <- warning_of(1 - y, family = "poisson", D = rbind(c(0, 1)))
  expect_identical(unseen$columns, "site")
})

test_that("a default grid whose top was not found says so", {
  x <- as.matrix(mtcars[c("wt", "drat", "qsec")])
  fit <- classo(x, mtcars$carb, family = "poisson", penalty_factor = c(0, 1, 1))
  expect_identical(fit$rho_max, fit$rho[1])
  fit$diagnosis$lost_rho_max <- TRUE
  expect_warning(finish_solution(fit, NULL), "rho_max", class = "conlasso_warning_accuracy")
  control <- classo_control(max_iter = 1)
  expect_warning(
    cut <- classo(x, mtcars$carb, family = "poisson", penalty_factor = 0:2, control = control),
    class = "conlasso_warning_accuracy"
  )
  expect_true(is.na(cut$rho_max))
})

test_that("the standard quadratic programs with banded rows are certified", {
  folder <- file.path(Sys.getenv("CONLASSO_DATA_DIR"), "maros-meszaros")
  skip_if_not(dir.exists(folder), "CONLASSO_DATA_DIR has no maros-meszaros folder")
  for (name in c("STADAT1", "YAO")) {
    case <- readRDS(file.path(folder, paste0(name, ".rds")))
    fit <- expect_no_warning(call_with(classo, case$args, rho = 1))
    expect_equal(fit$objective, case$objective, tolerance = 1e-6)
    expect_lte(max(as.vector(case$args$C %*% coef(fit)) - case$args$d), 1e-6)
  }
})

test_that("one faint penalty on a wide design gives the solution that larger ones lead to", {
  heights <- t(volcano)[seq(1, 61, 2), ]
  x <- heights[, -40]
  y <- heights[, 40]
  parts <- svd(x)
  for (rho in c(1e-6, 1e-10)) {
    ridge <- parts$v %*% (parts$d / (parts$d^2 + rho) * crossprod(parts$u, y))
    fit <- classo(x, y, rho = rho, alpha = 0)
    expect_identical(fit$status, "optimal")
    expect_equal(as.vector(coef(fit)), as.vector(ridge), tolerance = 1e-6)
  }
  wanted <- coef(classo_path(x, y), rho = 1e-8)
  expect_equal(coef(classo(x, y, rho = 1e-8)), wanted, tolerance = 1e-6)
})

test_that("a positive rho is never told that a penalised column separates the classes", {
  set.seed(130)
  x <- Matrix::rsparsematrix(150, 110, density = 0.03, rand.x = rnorm)
  y <- factor(max.col(cbind(x[, 1], -x[, 1], x[, 2]) + rlogis(450)))
  fit <- classo(x, y, family = "multinomial", intercept = TRUE)
  expect_identical(unique(fit$status), "optimal")
})
