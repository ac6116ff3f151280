# Limits on norms and sums, against the same limits written out as rows.
data <- random_data(40, 5)
held <- c(v1 = 0.4, v2 = 0, v3 = 0.3, v4 = 0.2, v5 = 0.1)
sector <- c(v1 = "a", v2 = "b", v3 = "a", v4 = "b", v5 = "c")

# An l1 ball is one inequality for each pattern of signs.
ball <- function(limit, on = 1:5, center = 0, p = 5) {
  signs <- as.matrix(expand.grid(rep(list(c(-1, 1)), length(on))))
  C <- matrix(0, nrow(signs), p)
  C[, on] <- signs
  list(C = C, d = limit + drop(signs %*% rep_len(center, length(on))))
}

stack_rows <- function(...) {
  parts <- list(...)
  list(C = do.call(rbind, lapply(parts, `[[`, "C")), d = unlist(lapply(parts, `[[`, "d")))
}

limits <- list(gross = con_norm(2.5), turnover = con_norm(1.2, on = 1:3, center = held))
named <- list(x = data$x, y = data$y, constraints = limits)
written <- c(data[c("x", "y")], stack_rows(ball(2.5), ball(1.2, 1:3, held[1:3])))

# quadprog's fit without a penalty.
least_squares <- function(args) {
  skip_if_not_installed("quadprog")
  quadprog::solve.QP(crossprod(args$x), crossprod(args$x, args$y), -t(args$C), -args$d)$solution
}

test_that("limits on norms equal their rows, by every method", {
  rho <- c(60, 20, 0)
  expected <- coef(call_with(classo, written, rho = rho))
  expect_close(expected[, 3], least_squares(written))
  for (fit in solve_each_way(named, rho)) {
    expect_close(coef(fit, rho = rho), expected)
  }
})

test_that("a norm is in the coefficients' units, and holds with every kind of penalty", {
  extras <- list(
    list(standardize = TRUE, intercept = TRUE, weights = data$weights),
    list(A = rep(1, 5), b = 1, lower = -0.2),
    list(alpha = 0.5),
    list(D = penalty_fused(5)),
    list(penalty_center = rev(unname(held)), penalty_factor = c(1, 0, 2, 1, 1)),
    list(penalty = "mcp"),
    list(penalty = "adaptive")
  )
  for (extra in extras) {
    fit <- function(args) coef(call_with(classo, c(args, extra), rho = c(30, 4)))
    expect_close(fit(named), fit(written), 1e-8, toString(names(extra)))
  }
})

test_that("a limit of zero holds the centre, and a wide one changes nothing", {
  fit <- function(...) coef(classo(data$x, data$y, constraints = con_norm(...), rho = 0))
  expect_close(fit(0, center = held), held)
  expect_close(fit(100), lm.fit(data$x, data$y)$coefficients)
  expect_model_warning(fit(Inf), "finite `limit`")
  near <- least_squares(c(data[c("x", "y")], ball(1, center = held)))
  expect_identical(unname(fit(1, center = held) == held), unname(abs(near - held) < 1e-9))
})

test_that("limits on sums equal their rows, by every method", {
  rows <- unname(t(outer(sector, c("a", "b", "c"), "==")) + 0)
  sums <- list(
    list(con_sum(upper = 0.5), C = rep(1, 5), d = 0.5),
    list(con_sum(lower = 0, on = c("v2", "v4")), C = -rows[2, ], d = 0),
    list(con_sum(upper = c(a = 1), by = rev(sector)), C = rows[1, ], d = 1),
    list(
      con_sum(lower = -0.5, upper = 1:3, by = sector),
      C = rbind(-rows, rows), d = c(0.5, 0.5, 0.5, 1:3)
    )
  )
  for (limit in sums) {
    expected <- quadprog_solution(c(data[c("x", "y")], limit[-1]), 5)
    for (fit in solve_each_way(list(x = data$x, y = data$y, constraints = limit[[1]]), 5)) {
      expect_close(coef(fit, rho = 5), expected)
    }
  }
})

test_that("every fitter keeps limits on norms and sums", {
  named$constraints$cap <- con_sum(upper = c(a = 1.2), by = sector)
  written[c("C", "d")] <- stack_rows(written, list(C = sector == "a", d = 1.2))
  expect_same <- function(read, fitter, ...) {
    results <- lapply(list(named, written), function(args) {
      set.seed(1)
      read(allow_cut_off(call_with(fitter, args, ...)))
    })
    expect_close(results[[1]], results[[2]], 1e-7)
  }
  curve <- function(cv) c(cv$cvm, cv$rho_min, cv$rho_1se, coef(cv))
  expect_same(curve, classo_cv, rho = c(60, 30, 10, 0), nfolds = 4)
  expect_same(function(cv) c(min(cv$cvm), coef(cv, "min"), coef(cv)), classo_cv, nfolds = 4)
  expect_same(coef, conlasso, nfolds = 4, rho = c(60, 30, 10, 1))
  expect_same(coef, classo_each, y = cbind(data$y, -data$y, data$signal), rho = 3)
  expect_same(function(x) x$probability, classo_stability, nsubsamples = 6, rho = c(80, 60))
  expect_same(function(fit) fit$df, classo, rho = c(100, 60, 20, 0))
  expect_same(function(path) coef(classo_select(path, "bic")), classo_path)
  expect_same(function(path) coef(classo_select(path, size = 2, refit = TRUE)), classo_path)
  conformal <- function(fit) as.matrix(predict(fit, data$x[1:3, ] / 2, interval = "conformal"))
  expect_same(conformal, classo, rho = 10)
})

test_that("every family keeps a limit on a norm", {
  families <- lapply(c("binomial", "poisson", "cox", "huber"), family_data, n = 60, p = 5)
  families <- c(families, list(glm_data(Gamma("log"), 60, 5)))
  for (args in families) {
    limit <- con_norm(0.5, center = held)
    expected <- coef(call_with(classo, c(args, ball(0.5, center = held)), rho = c(4, 0)))
    expect_close(sum(abs(expected[names(held), 2] - held)), 0.5)
    for (fit in solve_each_way(c(args, list(constraints = limit)), c(4, 0), c("auto", "path"))) {
      expect_close(coef(fit, rho = c(4, 0)), expected, 1e-6)
    }
  }
  classes <- c(family_data("multinomial", 60, 5), rho = 2)
  expect_close(
    coef(call_with(classo, classes, constraints = con_norm(0.6)))[-1, ],
    coef(do.call(classo, c(classes, ball(0.6))))[-1, ],
    1e-6
  )
})

test_that("a norm can be on the terms of a formula", {
  frame <- random_frame()
  for (model in c(y ~ age + site + dose, y ~ age + term_fused(site) + dose)) {
    fit <- classo(model, frame, constraints = con_norm(1, on = ~ . - dose), rho = 2)
    rows <- ball(1, 1:3, p = 4)
    expect_close(coef(fit), coef(classo(model, frame, C = rows$C, d = rows$d, rho = 2)))
  }
})

test_that("a norm has its name, its slack and the multiplier of the lasso that it equals", {
  beta <- quadprog_solution(data[c("x", "y")], 25)
  limits <- list(gross = con_norm(sum(abs(beta))), cap = con_sum(upper = 9), wide = con_norm(10))
  fit <- classo(data$x, data$y, constraints = limits, rho = 10)
  expect_close(coef(fit), beta)
  expect_close(multipliers(fit)$inequality, c(0, 25 - 10, 0))
  table <- summary(fit)$constraints
  rows <- match(c("gross", "cap", "wide"), sub(":.*", "", table$constraint))
  expect_identical(table$constraint[rows[3]], "wide: sum(abs(beta)) <= 10")
  expect_identical(table$binding[rows], c(TRUE, FALSE, FALSE))
  expect_close(table$slack[rows], c(0, 9 - sum(beta), 10 - sum(abs(beta))))
  events <- summary(classo_path(data$x, data$y, constraints = limits))$events
  expect_close(events$rho[startsWith(events$name, "gross")], 25)
})

test_that("a conflict names the norm, and its relaxation is the least that is feasible", {
  fit <- function(...) classo(data$x, data$y, constraints = list(...), rho = 1)
  error <- expect_error(
    fit(budget = con_sum(1), gross = con_norm(0.8), idle = con_sum(upper = 5)),
    class = "conlasso_error_infeasible"
  )
  expect_match(conditionMessage(error), "budget")
  expect_match(conditionMessage(error), "gross")
  expect_no_match(conditionMessage(error), "idle")
  expect_equal(error$rows$C, 2)
  expect_close(sum(abs(error$relaxation$to - error$relaxation$from)), 0.2)
  # The two centres are 1 apart.
  error <- expect_error(
    fit(gross = con_norm(0.3), turnover = con_norm(0.4, center = held)),
    "turnover",
    class = "conlasso_error_infeasible"
  )
  wider <- replace(c(0.3, 0.4), error$relaxation$index, error$relaxation$to)
  expect_close(sum(wider), 1)
  expect_identical(fit(con_norm(wider[1]), con_norm(wider[2], center = held))$status, "optimal")
  expect_error(
    fit(con_sum(1), cap = con_sum(upper = 0.3, by = sector)),
    "cap",
    class = "conlasso_error_infeasible"
  )
})

test_that("limits that make no sense are refused, and so are intervals that ignore a norm", {
  fit <- function(limit, ...) classo(data$x, data$y, constraints = limit, rho = 1, ...)
  for (limit in list(-1, NA, 1:2, "1")) {
    expect_input_error(con_norm(limit), "`limit`")
  }
  expect_input_error(fit(con_norm(1, center = 1:2)), "`center`")
  expect_input_error(fit(con_norm(1, center = c(v9 = 1))), "`v9`")
  expect_input_error(con_sum(1, upper = 2), "`value`")
  expect_input_error(fit(con_sum(upper = c(z = 1), by = sector)), "`upper`")
  expect_input_error(fit(con_norm(1), projection = identity, method = "admm"), "`projection`")
  for (method in c("selective", "debiased")) {
    expect_input_error(classo_infer(fit(con_norm(1)), method = method), "norm")
  }
})
