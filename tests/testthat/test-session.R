# The core keeps R's conventions: conditions, interrupts, time limits and shared memory.

# ADMM with no tolerance and an unsteady projection runs until it is stopped, or for a long time.
endless_fit <- function(projection) {
  data <- random_data(30, 5)
  control <- classo_control(projection = projection, abs_tol = 0, rel_tol = 0, max_iter = 2e6)
  classo(data$x, data$y, rho = 1, method = "admm", control = control)
}

jittery <- function(beta) beta + stats::runif(5)

test_that("a time limit arrives as the error that it is", {
  skip_on_cran()
  limited <- function(expr) {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    tryCatch(expr, error = identity, interrupt = identity)
  }
  # R's compiler swallows an error that arrives while it is at work.
  jit <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(jit))
  spin <- function(x) {
    deadline <- Sys.time() + 10
    while (Sys.time() < deadline) x <- x + 0
    stop("The limit never arrived.")
  }
  data <- random_data(1500, 3000)
  stops <- list(
    limited(for (round in 1:100) classo_path(data$x, data$y)),
    limited(endless_fit(jittery)),
    limited(endless_fit(spin)),
    limited(classo(mpg ~ spin(wt), mtcars))
  )
  for (error in stops) {
    expect_s3_class(error, "simpleError")
    expect_identical(conditionMessage(error), gettext("reached elapsed time limit", domain = "R"))
  }
  expect_close(coef(classo(NULL, 1:3, rho = 1)), 0:2)
})

test_that("an interrupt stops a fit, runs no error handler and leaves R usable", {
  skip_on_cran()
  skip_on_os("windows")
  handled <- FALSE
  withr::local_options(error = function() handled <<- TRUE)
  interrupting <- function(beta) {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  }
  # Newer versions of R go on ignoring interrupts if they were started in the background.
  is_heard <- tryCatch(interrupting(), interrupt = function(condition) TRUE)
  skip_if_not(isTRUE(is_heard), "this R process ignores interrupts")
  outcome <- tryCatch(endless_fit(interrupting), interrupt = function(condition) "interrupted")
  expect_identical(outcome, "interrupted")
  data <- random_data(1500, 3000)
  outcome <- tryCatch(
    {
      system2("sh", c("-c", shQuote(paste("sleep 0.3; kill -INT", Sys.getpid()))), wait = FALSE)
      for (round in 1:100) classo_path(data$x, data$y)
    },
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_false(handled)
  expect_null(getOption("interrupt"))
  expect_close(coef(classo(NULL, 1:3, rho = 1)), 0:2)
})

test_that("a projection's warnings and messages reach the caller's handlers", {
  fit_with <- function(signal) {
    projection <- function(beta) {
      signal("from the projection")
      pmax(beta, 0)
    }
    classo(NULL, -1:3, rho = 1, method = "admm", control = classo_control(projection = projection))
  }
  expect_identical(tryCatch(fit_with(warning), warning = conditionMessage), "from the projection")
  heard <- 0
  fit <- withCallingHandlers(fit_with(message), message = function(condition) {
    heard <<- heard + 1
    invokeRestart("muffleMessage")
  })
  expect_gt(heard, 0)
  expect_close(coef(fit), c(0, 0, 0, 1, 2), 1e-3)
})

test_that("a matrix that R has only wrapped is not copied", {
  x <- matrix(stats::runif(4e6), ncol = 20)
  y <- x[, 1]
  named <- x
  colnames(named) <- letters[1:20]
  cells_used <- function() gc()["Vcells", "used"]
  before <- cells_used()
  fit <- classo(named, y, rho = 1)
  expect_lt(cells_used() - before, length(x) / 2)
  expect_identical(unname(coef(fit)), unname(coef(classo(x, y, rho = 1))))
})

# Tests run inside the namespace, where a method is found whether it is registered or not.
test_that("every method is registered", {
  methods <- grep("[.]classo_\\w+$", ls(asNamespace("conlasso"), all.names = TRUE), value = TRUE)
  folder <- system.file(package = "conlasso")
  declared <- parseNamespaceFile(basename(folder), dirname(folder))$S3methods
  expect_setequal(methods, grep("classo_", paste0(declared[, 1], ".", declared[, 2]), value = TRUE))
})
