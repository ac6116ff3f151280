# Not a cluster of the test's own: under covr, future calls on every node of one while some are
# busy, and takes their results for its replies.
local_workers <- function(env = parent.frame()) {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("future.apply")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old), env)
}
