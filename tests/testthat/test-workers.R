test_that("a projection's globals and packages reach workers, and their conditions come back", {
  withr::local_package("tools")
  # The names are made where a script would make them.
  script <- quote({
    ball_radius <- 2
    ball_parts <- list(size = function(beta) sqrt(sum(beta^2)) / ball_radius)
    ball_shrink <- function(beta) if (file_ext("a.b") == "b") max(1, ball_parts$size(beta))
    (function(ball_radius) function(beta) ball_radius * beta / ball_shrink(beta))(1)
  })
  ball <- eval(script, globalenv())
  withr::defer(rm("ball_radius", "ball_parts", "ball_shrink", envir = globalenv()))
  data <- random_data(30, 4)
  args <- list(data$x, data$y, rho = 5, method = "admm", control = list(projection = ball))
  run <- function() {
    set.seed(1)
    list(
      call_with(classo_cv, args, nfolds = 3)$cvm,
      call_with(classo_stability, args, rho = 20, nsubsamples = 4)$probability
    )
  }
  serial <- run()
  local_workers()
  expect_equal(run(), serial)

  job <- function(part, problem) if (part == 1) warning("first") else message("second")
  environment(job) <- baseenv()
  problem <- list(control = list(progress = FALSE))
  expect_message(expect_warning(map_parts(1:2, job, problem, .label = ""), "first"), "second")
})

test_that("terms are fitted on workers, in folds and from a formula alone", {
  frame <- term_frame()
  formula <- y ~ term_trend(age) + term_fused(site) + term_log_contrast(counts)
  environment(formula) <- globalenv()
  run <- function() classo_cv(formula, frame, foldid = band, standardize = TRUE)
  serial <- run()
  local_workers()
  expect_equal(run()$cvm, serial$cvm)
  remote <- future::future(predict(conlasso::classo(formula, frame, rho = 1), frame))
  expect_equal(future::value(remote), fitted(classo(formula, frame, rho = 1)))
})

test_that("a family object takes its globals to the workers", {
  script <- quote({
    own_power <- 2
    own <- stats::Gamma("log")
    own$variance <- function(mu) mu^own_power
    own
  })
  args <- replace(glm_data(Gamma("log")), "family", list(eval(script, globalenv())))
  withr::defer(rm("own_power", "own", envir = globalenv()))
  run <- function(...) call_with(classo_cv, args, foldid = rep(1:2, 50), rho = 1, ...)$cvm
  serial <- run(family = Gamma("log"))
  local_workers()
  expect_equal(run(), serial)
})

test_that("data beyond future's limit give a size error, whose remedy works", {
  data <- random_data(2000, 20)
  run <- function() classo_cv(data$x, data$y, foldid = rep(1:2, 1000), rho = 1)$cvm
  serial <- run()
  local_workers()
  withr::local_options(future.globals.maxSize = 1e4)
  error <- expect_error(run(), "future.globals.maxSize = Inf", class = "conlasso_error_size")
  expect_gt(error$bytes, 8 * length(data$x))
  expect_error(classo_stability(data$x, data$y, nsubsamples = 2), class = "conlasso_error_size")
  withr::local_options(future.globals.maxSize = Inf)
  expect_equal(run(), serial)
})

test_that("a job's error keeps its class, and a worker that dies gives one of its own", {
  local_workers()
  run <- function(job) {
    environment(job) <- baseenv()
    map_parts(1:2, job, list(control = list(progress = FALSE)), .label = "")
  }
  own <- expect_error(run(function(...) stop(errorCondition("mine", class = "own"))), class = "own")
  expect_false(inherits(own, "conlasso_error"))
  error <- expect_error(run(function(...) quit("no")), "fewer", class = "conlasso_error_worker")
  expect_s3_class(error$cause, "FutureError")
})
