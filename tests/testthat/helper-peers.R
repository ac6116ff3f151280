# Seeded problems for the tests against peers, and how each peer is asked to solve them.
# fixtures/peers-record.R records their answers. Nothing here calls conlasso.

peer_problems <- function(peer) {
  withr::with_seed(1, peer_function(peer, "problems")())
}

# One matrix of coefficients for each `rho`, with a column for each class.
peer_answer <- function(peer, problem) {
  peer_function(peer, "answer")(problem)
}

peer_function <- function(peer, job) {
  get(paste0(tolower(peer), "_", job))
}

peer_fixture <- function(peer) {
  testthat::test_path("fixtures", paste0("peers-", tolower(peer), ".json"))
}

# The peer's answer to the problem `name`, as "recorded" or from the "installed" package.
peer_reference <- function(peer, name, origin) {
  if (origin == "recorded") {
    recorded <- jsonlite::read_json(peer_fixture(peer))$answers[[name]]
    return(lapply(recorded, function(classes) do.call(cbind, lapply(classes, unlist))))
  }
  testthat::skip_if_not_installed(peer)
  peer_answer(peer, peer_problems(peer)[[name]])
}

genlasso_problems <- function() {
  differences <- function(p, order = 1) diff(diag(p), differences = order)
  problem <- function(x, beta, D) {
    signal <- if (is.null(x)) beta else drop(x %*% beta)
    list(x = x, y = signal + rnorm(length(signal), sd = 0.5), D = D, rho = c(6, 2, 0.7, 0.2, 0.05))
  }
  steps <- rep(c(0, 2, -1, 1), each = 10)
  wave <- 3 * sin(seq(0, 6, length.out = 40))
  patch <- as.vector(2 * outer(1:5 > 2, 1:6 > 3))
  grid <- rbind(diag(6) %x% differences(5), differences(6) %x% diag(5))
  x <- matrix(rnorm(40 * 12), 40)
  blocks <- rep(c(1, 0, -1), each = 4)
  list(
    fused = problem(NULL, steps, differences(40)),
    linear_trend = problem(NULL, wave, differences(40, 2)),
    quadratic_trend = problem(NULL, wave, differences(40, 3)),
    grid = problem(NULL, patch, grid),
    general_x_fused = problem(x, blocks, differences(12)),
    general_x_tall_penalty = problem(x, blocks, matrix(rnorm(16 * 12), 16))
  )
}

# With its default QR updates, genlasso 1.6.1 is not optimal when the rows of D are dependent.
genlasso_answer <- function(problem) {
  fit <- if (is.null(problem$x)) {
    genlasso::genlasso(problem$y, D = problem$D, svd = TRUE)
  } else {
    genlasso::genlasso(problem$y, problem$x, problem$D, svd = TRUE)
  }
  lapply(problem$rho, function(rho) unname(stats::coef(fit, lambda = rho)$beta))
}

flsa_problems <- function() {
  steps <- rep(c(0, 2, -1, 1), each = 100) + rnorm(400)
  list(
    chain = list(y = steps, sparsity = 0, rho = c(20, 1.5, 0.1)),
    sparse_chain = list(y = steps, sparsity = 0.2, rho = c(3, 0.4)),
    grid = list(y = matrix(steps, 20), sparsity = 0, rho = c(2, 0.6, 0.1))
  )
}

flsa_answer <- function(problem) {
  path <- flsa::flsa(problem$y)
  lapply(problem$rho, function(rho) {
    cbind(as.vector(flsa::flsaGetSolution(path, lambda1 = problem$sparsity * rho, lambda2 = rho)))
  })
}

zerosum_problems <- function() {
  n <- 60
  p <- 12
  x <- matrix(rnorm(n * p), n)
  eta <- drop(x[, 1:4] %*% c(1, -1, 0.5, -0.5))
  y <- 1 + eta + rnorm(n)
  weights <- runif(n, 0.5, 2)
  problem <- function(family, y, ...) {
    defaults <- list(
      family = family, x = x, y = y, weights = rep(1, n), penalty_factor = rep(1, p),
      A = rep(1, p), alpha = 1, rho = c(12, 5, 2, 0.5)
    )
    utils::modifyList(defaults, list(...))
  }
  # zeroSum divides the quadratic penalty by the spread of y, so the elastic nets agree at spread 1.
  unit_spread <- function(w) y / sqrt(weighted.mean((y - weighted.mean(y, w))^2, w))
  scores <- cbind(eta, -eta, x[, 5] - x[, 6]) - log(rexp(3 * n))
  list(
    gaussian = problem("gaussian", y),
    weighted = problem("gaussian", y, weights = weights),
    weighted_columns = problem(
      "gaussian", y,
      penalty_factor = runif(p, 0.5, 2), A = runif(p, 0.5, 2), rho = c(12, 5, 2)
    ),
    elastic_net = problem("gaussian", unit_spread(rep(1, n)), alpha = 0.5),
    weighted_elastic_net = problem(
      "gaussian", unit_spread(weights),
      weights = weights, alpha = 0.3
    ),
    binomial = problem("binomial", as.numeric(runif(n) < plogis(eta))),
    multinomial = problem("multinomial", max.col(scores, "first")),
    cox = problem("cox", cbind(time = rexp(n, exp(eta)), status = as.numeric(runif(n) < 0.8)))
  )
}

# The first row is the intercept, which is zero for Cox regression.
zerosum_answer <- function(problem) {
  fit <- withr::with_seed(1, zeroSum::zeroSum(
    problem$x, problem$y,
    family = problem$family, alpha = problem$alpha, lambda = problem$rho / sum(problem$weights),
    weights = problem$weights, penalty.factor = problem$penalty_factor,
    zeroSum.weights = problem$A, nFold = 0, cvStop = 0, threads = 1, precision = 1e-14
  ))
  lapply(fit$coef, function(beta) unname(as.matrix(beta)))
}

# The objective from its definition, for coefficients laid out as zerosum_answer() gives them.
zerosum_objective <- function(problem, coefficients, rho) {
  eta <- cbind(1, problem$x) %*% coefficients
  y <- problem$y
  w <- problem$weights
  loss <- switch(problem$family,
    gaussian = (y - eta)^2 / 2,
    binomial = log1p(exp(eta)) - y * eta,
    multinomial = log(rowSums(exp(eta))) - eta[cbind(seq_along(y), y)],
    cox = y[, 2] * (log(outer(y[, 1], y[, 1], "<=") %*% (w * exp(eta))) - eta)
  )
  beta <- coefficients[-1, , drop = FALSE]
  penalty <- problem$alpha * abs(beta) + (1 - problem$alpha) / 2 * beta^2
  sum(w * loss) + rho * sum(problem$penalty_factor * penalty)
}

# zeroSum 2.0.7 shifts each column's multinomial coefficients to a median of zero, which leaves all
# classes with the same sum, but not a zero one. Taking that sum from the column where it costs
# least makes the answer feasible and changes no probability.
zerosum_feasible <- function(problem, coefficients, rho) {
  if (problem$family != "multinomial") {
    return(coefficients)
  }
  excess <- mean(problem$A %*% coefficients[-1, ])
  candidates <- lapply(seq_along(problem$A), function(j) {
    coefficients[j + 1, ] <- coefficients[j + 1, ] - excess / problem$A[j]
    coefficients
  })
  candidates[[which.min(vapply(candidates, zerosum_objective, 0, problem = problem, rho = rho))]]
}

# The least eigenvalue of the columns' correlations is above 1 / 2, so each problem is convex.
ncvreg_problems <- function() {
  x <- matrix(rnorm(300 * 12), 300) %*% diag(2^(-5:6))
  y <- drop(scale(x) %*% c(1, -0.7, 0.4, -0.25, 0.15, 0.1, numeric(6))) + rnorm(300)
  y <- y / sqrt(mean((y - mean(y))^2))
  problem <- function(...) list(x = x, y = y, rho = 300 * 0.7^(1:12), ...)
  list(
    mcp = problem(penalty = "mcp", concavity = 3),
    scad = problem(penalty = "scad", concavity = 3.7),
    factors = problem(penalty = "mcp", concavity = 5, penalty_factor = rep(0:2, 4)),
    net = problem(penalty = "scad", concavity = 3.7, alpha = 0.6)
  )
}

ncvreg_answer <- function(problem) {
  fit <- ncvreg::ncvreg(
    problem$x, problem$y,
    penalty = toupper(problem$penalty), gamma = problem$concavity,
    alpha = c(problem$alpha, 1)[1], lambda = problem$rho / nrow(problem$x),
    penalty.factor = c(problem$penalty_factor, rep(1, 12))[1:12], eps = 1e-13, max.iter = 1e6
  )
  lapply(seq_along(problem$rho), function(k) unname(fit$beta[, k, drop = FALSE]))
}
