# Optimality, checked from the arguments alone with dense algebra and none of the package's code.

# Arguments of a fitter with every default written out.
spell_out <- function(args) {
  n <- NROW(args[["y"]])
  x <- if (is.null(args[["x"]])) diag(n) else as.matrix(args[["x"]])
  p <- ncol(x)
  get <- function(name, default) if (is.null(args[[name]])) default else args[[name]]
  rows <- function(name, default) matrix(as.vector(get(name, default)), ncol = p)
  full <- list(
    x = x,
    y = args[["y"]],
    A = rows("A", numeric()),
    C = rows("C", numeric()),
    D = rows("D", diag(p)),
    lower = rep_len(get("lower", -Inf), p),
    upper = rep_len(get("upper", Inf), p),
    weights = get("weights", rep(1, n)),
    offset = get("offset", 0),
    ridge = get("ridge", 0),
    alpha = get("alpha", 1),
    family = get("family", "gaussian"),
    huber_delta = get("huber_delta", NULL),
    ties = get("ties", "breslow"),
    strata = if (is.null(attr(args[["y"]], "strata"))) rep(1, n) else attr(args[["y"]], "strata"),
    s = rep(1, p)
  )
  full$b <- rep_len(get("b", 0), nrow(full$A))
  full$d <- rep_len(get("d", 0), nrow(full$C))
  full$w <- rep_len(get("penalty_factor", 1), nrow(full$D))
  full$has_d <- !is.null(args[["D"]])
  if (get("standardize", FALSE)) {
    full$s <- sqrt(diag(stats::cov.wt(x, full$weights, method = "ML")$cov))
    full$s[apply(x, 2, function(column) all(column == column[1]))] <- 1
  }
  full
}

# The derivative of the loss with respect to the linear predictor.
loss_slope <- function(full, eta) {
  y <- full$y
  w <- full$weights
  if (inherits(full$family, "family")) {
    mean <- full$family$linkinv(eta)
    return(w * (mean - y) * full$family$mu.eta(eta) / full$family$variance(mean))
  }
  switch(
    full$family,
    squared_hinge = -w * (2 * y - 1) * pmax(1 - (2 * y - 1) * eta, 0),
    gaussian = w * (eta - y),
    binomial = w * (plogis(eta) - y),
    poisson = w * (exp(eta) - y),
    huber = w * pmax(pmin(eta - y, full$huber_delta), -full$huber_delta),
    multinomial = w * (exp(eta) / rowSums(exp(eta)) - outer(y, levels(y), "==")),
    cox = cox_slope(full, drop(eta))
  )
}

cox_slope <- function(full, eta) {
  y <- unclass(full$y)
  w <- full$weights
  start <- if (ncol(y) == 3) y[, 1] else -Inf
  stop <- y[, ncol(y) - 1]
  dies <- y[, "status"] == 1 & w > 0
  slope <- -w * dies
  for (i in which(dies)) {
    at_risk <- full$strata == full$strata[i] & start < stop[i] & stop >= stop[i]
    tied <- at_risk & dies & stop == stop[i]
    gone <- if (full$ties == "efron") mean(which(tied) < i) else 0
    risk <- w * exp(eta) * (at_risk - gone * tied)
    slope <- slope + mean(w[tied]) * risk / sum(risk)
  }
  cbind(slope)
}

split_coefficients <- function(fit, rho) {
  values <- as.matrix(coef(fit, rho = rho))
  constant <- rownames(values) == "(Intercept)"
  list(
    beta = values[!constant, , drop = FALSE],
    intercept = colSums(values[constant, , drop = FALSE]),
    has_intercept = any(constant)
  )
}

# The largest violation of the KKT conditions, relative to the size of the gradient at zero.
kkt_violation <- function(fit, args, rho) {
  full <- spell_out(args)
  parts <- split_coefficients(fit, rho)
  beta <- parts$beta
  eta <- sweep(full$x %*% beta, 2, parts$intercept, "+") + full$offset
  slope <- loss_slope(full, eta)
  dual <- lapply(multipliers(fit, rho = rho), matrix, ncol = ncol(beta))
  at_zero <- if (is.list(full$family)) slope else loss_slope(full, 0 * eta)
  if (!is.null(args$reference)) {
    others <- function(values) values[, colnames(beta) != args$reference, drop = FALSE]
    slope <- others(slope)
    dual <- lapply(dual, others)
    beta <- others(beta)
  }
  quadratic <- full$ridge + if (full$has_d) 0 else rho * (1 - full$alpha) * full$w * full$s^2
  pull <- -crossprod(full$x, slope) -
    quadratic * beta -
    crossprod(full$A, dual$equality) -
    crossprod(full$C, dual$inequality) +
    dual$lower -
    dual$upper
  limit <- rho * full$alpha * full$w * if (full$has_d) 1 else full$s
  u <- if (full$has_d) dual$penalty else pull
  terms <- full$D %*% beta
  size <- max(1, abs(beta))
  is_zero <- abs(terms) <= if (full$has_d) 1e-10 * size * rowSums(abs(full$D)) else 0
  slack <- full$d - full$C %*% beta
  norms <- function(rows) pmax(apply(abs(rows), 1, max), 1e-300)
  scale <- max(1, rho, abs(crossprod(full$x, at_zero)))
  max(
    c(
      abs(pull - crossprod(full$D, u)),
      ifelse(is_zero, abs(u) - limit, abs(u - limit * sign(terms))),
      if (parts$has_intercept) abs(colSums(slope)),
      abs(dual$inequality * slack) / size,
      dual$lower[beta != full$lower],
      dual$upper[beta != full$upper]
    ) /
      scale,
    c(abs(full$A %*% beta - full$b) / norms(full$A), -slack / norms(full$C)) / size,
    if (
      any(beta < full$lower, beta > full$upper, dual$inequality < 0, dual$lower < 0, dual$upper < 0)
    ) {
      Inf
    }
  )
}

expect_kkt <- function(fit, args, rho = fit$rho, tolerance = 1e-8, label = NULL) {
  worst <- max(vapply(rho, function(value) kkt_violation(fit, args, value), 0))
  testthat::expect_lte(worst, tolerance, label = paste(label, "KKT violation"))
}

# By every method, without a warning; returns the fits.
expect_solved <- function(args, rho, ..., tolerance = 1e-8) {
  warnings <- testthat::capture_warnings(fits <- solve_each_way(args, rho, ...))
  testthat::expect_identical(warnings, character())
  for (method in names(fits)) {
    expect_kkt(fits[[method]], args, rho, tolerance, label = method)
  }
  invisible(fits)
}

squared_objective <- function(args, beta, rho) {
  full <- spell_out(args)
  beta <- matrix(beta, ncol(full$x))
  colSums(full$weights * (full$y - full$x %*% beta)^2) /
    2 +
    full$ridge / 2 * colSums(beta^2) +
    rho * colSums(full$w * abs(full$D %*% (full$s * beta)))
}

# Solves the problem on every orthant with quadprog, and keeps the best.
quadprog_solution <- function(args, rho) {
  testthat::skip_if_not_installed("quadprog")
  full <- spell_out(args)
  p <- ncol(full$x)
  orthants <- as.matrix(expand.grid(rep(list(c(-1, 1)), p)))
  candidates <- apply(orthants, 1, function(signs) {
    tryCatch(
      quadprog::solve.QP(
        crossprod(full$x, full$weights * full$x) + diag(full$ridge, p),
        crossprod(full$x, full$weights * full$y) - rho * full$w * full$s * signs,
        t(rbind(full$A, -full$C, diag(signs))),
        c(full$b, -full$d, numeric(p)),
        meq = nrow(full$A)
      )$solution,
      error = function(error) rep(NA_real_, p)
    )
  })
  candidates[, which.min(squared_objective(args, candidates, rho))]
}
