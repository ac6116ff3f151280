# Quantile regression from its definition, and by quantreg. Nothing here calls the solver.

quantile_loss <- function(residuals, level) residuals * (level - (residuals < 0))

# `coefficients` has the intercept in its first row, and a column for each of the `levels`.
quantile_objective <- function(coefficients, x, y, levels, rho = 0, D = diag(ncol(x))) {
  coefficients <- matrix(coefficients, ncol = length(levels))
  residuals <- y - cbind(1, x) %*% coefficients
  sum(quantile_loss(t(residuals), levels)) + rho * sum(abs(D %*% coefficients[-1, , drop = FALSE]))
}

# The least objective under `C %*% beta <= d`, as one median regression. The loss is
# `abs(r) / 2 + (level - 0.5) * r`, and a row that is far above every fit supplies the linear part.
least_quantile_objective <- function(
  x,
  y,
  levels,
  rho = 0,
  D = diag(ncol(x)),
  C = NULL,
  d = NULL,
  crossing = FALSE
) {
  testthat::skip_if_not_installed("quantreg")
  each <- diag(length(levels))
  design <- cbind(1, x)
  linear <- (2 * levels - 1) %x% colSums(design)
  rows <- rbind(each %x% design, each %x% cbind(0, 2 * rho * D), as.vector(linear))
  target <- c(rep(y, length(levels)), numeric(length(levels) * nrow(D)), 10 * sum(abs(y)))
  limits <- rbind(
    if (!is.null(C)) each %x% cbind(0, -C),
    if (length(levels) > 1 && !crossing) diff(each) %x% design
  )
  peer <- if (is.null(limits)) {
    suppressWarnings(quantreg::rq.fit.br(rows, target))
  } else {
    least <- c(rep(-as.double(d), length(levels)), numeric(nrow(limits)))[seq_len(nrow(limits))]
    quantreg::rq.fit.fnc(rows, target, limits, least, eps = 1e-10)
  }
  stopifnot(utils::tail(peer$residuals, 1) > 0)
  quantile_objective(peer$coefficients, x, y, levels, rho, D)
}

# The fit attains the least objective, and reports it.
expect_least_quantiles <- function(fit, x, y, levels, rho = 0, D = diag(ncol(x)), ...) {
  least <- least_quantile_objective(x, y, levels, rho, D, ...)
  found <- quantile_objective(stats::coef(fit, rho = rho), x, y, levels, rho, D)
  testthat::expect_equal(found, least, tolerance = 1e-8)
  if (rho %in% fit$rho) {
    testthat::expect_equal(fit$objective[match(rho, fit$rho)], least, tolerance = 1e-8)
  }
}

# For data without ties. Some slopes of the loss at the rows that are fitted exactly must balance
# the `pull` of the smooth penalties, and `slope` times a subgradient of each absolute value.
expect_quantile_stationary <- function(coefficients, x, y, level, slope, pull = 0) {
  design <- cbind(1, x)
  residuals <- drop(y - design %*% coefficients)
  is_exact <- abs(residuals) < 1e-9
  is_free <- c(TRUE, coefficients[-1] != 0)
  slope <- c(0, rep_len(slope, ncol(x)))
  needed <- slope * sign(coefficients) + c(0, rep_len(pull, ncol(x)))
  duals <- ifelse(is_exact, 0, level - (residuals < 0))
  left <- needed - crossprod(design, duals)
  duals[is_exact] <- qr.solve(t(design[is_exact, is_free, drop = FALSE]), left[is_free])
  excess <- abs(crossprod(design, duals) - needed) - ifelse(is_free, 0, slope)
  testthat::expect_lte(max(excess, duals - level, level - 1 - duals), 1e-8)
}

quantile_fit <- function(...) classo(..., family = "quantile")

quantile_path <- function(...) classo_path(..., family = "quantile")
