# The specialists in signals, as solvers.R describes them. Each is for the problem of its own jobs.

one_fit <- function(package, run) {
  list(package = package, run = run, answer = function(fit, rho) list(rho = rho, beta = cbind(fit)))
}

tvdenoising <- function() {
  one_fit("tvdenoising", function(args, rho) tvdenoising::tvdenoising(args$y, rho))
}

monotone <- function() one_fit("monotone", function(args, rho) monotone::monotone(args$y))

# flsa finds the path without the sparsity term, and applies that when the path is read.
flsa <- function(sparsity = 0, is_image = FALSE) {
  run <- function(args, rho) {
    flsa::flsa(if (is_image) matrix(args$y, sqrt(length(args$y))) else args$y)
  }
  list(package = "flsa", run = run, answer = function(fit, rho) {
    read <- function(at) as.vector(flsa::flsaGetSolution(fit, sparsity * at, at))
    list(rho = rho, beta = do.call(cbind, lapply(rho, read)))
  })
}

glmgen <- function(order) {
  run <- function(args, rho) glmgen::trendfilter(seq_along(args$y), args$y, k = order, lambda = rho)
  list(package = "glmgen", run = run, answer = function(fit, rho) list(rho = rho, beta = fit$beta))
}
