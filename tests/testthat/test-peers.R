# Each comparison runs twice: with the peer's recorded answer, and with the peer where installed.

# zeroSum's recorded least squares answers converged. Whether a new one does depends on the machine,
# and its objective tells: at these problems' curvature, this relative `gap` is a distance of 3e-6.
has_comparable_coefficients <- function(problem, origin, gap) {
  problem$family == "gaussian" && (origin == "recorded" || gap < 1e-12)
}

for (origin in c("recorded", "installed")) {
  problems <- peer_problems("genlasso")
  for (name in names(problems)) {
    test_that(sprintf("both generalized lasso routes match %s genlasso: %s", origin, name), {
      theirs <- do.call(cbind, peer_reference("genlasso", name, origin))
      problem <- problems[[name]]
      transformed <- genlasso_as_classo(problem$x, problem$y, problem$D)
      fits <- list(
        direct_path = classo_path(problem$x, problem$y, D = problem$D),
        direct_fit = classo(problem$x, problem$y, D = problem$D, rho = problem$rho),
        transformed_path = classo_path(transformed),
        transformed_fit = classo(transformed, rho = problem$rho)
      )
      for (route in names(fits)) {
        expect_lt(max(abs(coef(fits[[route]], rho = problem$rho) - theirs)), 1e-7, label = route)
      }
    })
  }

  problems <- peer_problems("zeroSum")
  for (name in names(problems)) {
    test_that(sprintf("a zero-sum fit is never worse than %s zeroSum's: %s", origin, name), {
      theirs <- peer_reference("zeroSum", name, origin)
      problem <- problems[[name]]
      is_cox <- problem$family == "cox"
      if (is_cox) skip_if_not_installed("survival")
      y <- switch(problem$family,
        cox = survival::Surv(problem$y[, "time"], problem$y[, "status"]),
        multinomial = factor(problem$y),
        problem$y
      )
      fit <- classo(
        problem$x, y,
        A = problem$A, b = 0, rho = problem$rho, family = problem$family, intercept = !is_cox,
        weights = problem$weights, penalty_factor = problem$penalty_factor, alpha = problem$alpha
      )

      for (k in seq_along(problem$rho)) {
        rho <- problem$rho[k]
        ours <- rbind(if (is_cox) 0, as.matrix(coef(fit, rho = rho)))
        expect_lt(max(abs(problem$A %*% ours[-1, , drop = FALSE])), 1e-10)

        objective <- zerosum_objective(problem, ours, rho)
        expect_equal(fit$objective[k], objective, tolerance = 1e-9)
        feasible <- zerosum_feasible(problem, theirs[[k]], rho)
        gap <- zerosum_objective(problem, feasible, rho) / objective - 1
        expect_gt(gap, -1e-9)
        # zeroSum can stop short, but a large gap would mean that it solved another problem.
        expect_lt(gap, 1e-2)
        if (has_comparable_coefficients(problem, origin, gap)) {
          expect_lt(max(abs(ours - theirs[[k]])), 1e-5)
        }
      }
    })
  }
}
