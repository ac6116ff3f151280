# Thirty-two problems, most of them degenerate, whose exact answers were confirmed by Clarabel.

case_arguments <- function(case) {
  if (identical(case[["data"]], "microbiome")) {
    data <- paper_file("microbiome")
    return(list(x = unname(data$x), y = data$y, A = matrix(1, 1, 160), b = 0))
  }
  if (identical(case[["data"]], "warming")) {
    y <- paper_file("warming")$anomaly
    return(list(x = diag(166), y = y, C = -diff(diag(166)), d = numeric(165)))
  }
  args <- case[intersect(names(case), c("X", "y", "A", "b", "C", "d", "D", "w", "ridge"))]
  names(args) <- sub("^w$", "penalty_factor", sub("^X$", "x", names(args)))
  args
}

expect_reference <- function(beta, case, args, tolerance = 1e-9) {
  full <- spell_out(args)
  beta <- matrix(beta, ncol(full$x))
  violation <- max(0, abs(full$A %*% beta - full$b), full$C %*% beta - full$d)
  expect_lte(violation, 10 * tolerance * max(1, abs(beta)))
  objective <- squared_objective(args, beta, case$at)
  expect_close(objective, case$objective, tolerance * max(case$objective, 1e-12), "objective")
  if (tolerance <= 1e-9) {
    expect_close(full$x %*% beta, t(case$fitted), 1e-6 * max(1, abs(full$y)), "fitted values")
  }
}

expect_kinks <- function(rho, case) {
  tolerance <- 1e-7 * max(case$rho_max, 1e-3)
  expect_true(all(diff(rho) < 0))
  expect_close(rho[1], case$rho_max, tolerance, "rho_max")
  expect_lte(max(apply(abs(outer(case$kinks, rho, "-")), 1, min)), tolerance)
  expect_lte(length(rho), 1.2 * length(case$kinks) + 2)
}

expect_exact_zeros <- function(fit, case, args) {
  beta <- coef(fit, rho = case$at[case$at > 0])
  expect_false(any(beta != 0 & abs(beta) < 1e-13 & spell_out(args)$w > 0))
}

expect_reference_df <- function(fit, case, args) {
  full <- spell_out(args)
  if (full$ridge > 0 || qr(full$x)$rank < ncol(full$x)) {
    return(invisible())
  }
  for (rho in case$at[case$at > 0]) {
    beta <- coef(fit, rho = rho)
    tight <- rbind(full$A, full$C, full$D)[
      c(
        rep(TRUE, nrow(full$A)),
        abs(full$C %*% beta - full$d) < 1e-9,
        abs(full$D %*% beta) < 1e-9 & full$w > 0
      ),
      ,
      drop = FALSE
    ]
    expect_equal(fit$df[fit$rho == rho], ncol(full$x) - qr(t(tight))$rank, tolerance = 0)
  }
}

# With x times 1e-4 and y times 1e3, beta grows by 1e7 and rho shrinks by 10. Rows are shuffled,
# repeated, rescaled and made sparse.
in_other_units <- function(args) {
  set.seed(1)
  args[c("x", "y")] <- list(args$x * 1e-4, args$y * 1e3)
  args$ridge <- if (!is.null(args$ridge)) args$ridge * 1e-8
  for (side in intersect(c("A", "C"), names(args))) {
    limit <- c(A = "b", C = "d")[[side]]
    rows <- c(1, sample(nrow(args[[side]])))
    factors <- 10^runif(length(rows), -6, 6)
    args[[side]] <- Matrix::Matrix(factors * args[[side]][rows, , drop = FALSE], sparse = TRUE)
    args[[limit]] <- 1e7 * factors * args[[limit]][rows]
  }
  args
}

exact_checks <- list(
  "the path" = function(case, args) {
    path <- call_with(classo_path, args)
    expect_reference(coef(path, rho = case$at), case, args)
    expect_kinks(path$rho, case)
    expect_kkt(path, args, case$at)
    if (is.null(args[["D"]])) expect_exact_zeros(path, case, args)
  },
  "fits at given rho" = function(case, args) {
    alone <- vapply(
      case$at,
      function(rho) coef(call_with(classo, args, rho = rho)),
      args$x[1, ] + 0
    )
    expect_reference(alone, case, args)
    fit <- call_with(classo, args, rho = case$at)
    expect_reference(coef(fit, rho = case$at), case, args)
    expect_kkt(fit, args)
    expect_reference_df(fit, case, args)
    if (is.null(args[["D"]])) expect_exact_zeros(fit, case, args)
  }
)

unpolished <- function(method, tolerance, ...) {
  control <- classo_control(polish = FALSE, ...)
  function(case, args) {
    fit <- call_with(classo, args, rho = case$at, method = method, control = control)
    expect_reference(coef(fit, rho = case$at), case, args, tolerance)
  }
}

lasso_checks <- list(
  "the path in other units" = function(case, args) {
    path <- call_with(classo_path, in_other_units(args))
    expect_reference(coef(path, rho = case$at / 10) / 1e7, case, args)
    expect_kinks(path$rho * 10, case)
  },
  "QP alone" = unpolished("qp", 1e-6),
  "ADMM alone" = unpolished("admm", 1e-4, abs_tol = 1e-7, rel_tol = 1e-7, max_iter = 1e5)
)

transformed_checks <- list("the transformed path" = function(case, args) {
  path <- classo_path(genlasso_as_classo(args$x, args$y, args$D))
  expect_reference(coef(path, rho = case$at), case, args)
  expect_kinks(path$rho, case)
})

for (case in read_fixture("cases.json")) {
  checks <- c(
    exact_checks,
    if (!"D" %in% names(case)) {
      lasso_checks
    } else if (!any(c("A", "C") %in% names(case))) {
      transformed_checks
    }
  )
  for (check in names(checks)) {
    test_that(paste0(case$name, ": ", check), {
      args <- case_arguments(case)
      expect_no_warning(checks[[check]](case, args))
    })
  }
}
