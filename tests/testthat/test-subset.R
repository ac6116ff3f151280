# The best subsets, against trying every one.
data <- random_data(30, 6, noise = 2)
plain <- data[c("x", "y")]

# The least objective when only `members` leave their centre, each on the side that `signs` gives.
members_objective <- function(args, members, signs) {
  x <- args$x
  each <- function(name, default) rep_len(given_or(args[[name]], default), ncol(x))
  center <- each("penalty_center", 0)
  lower <- each("lower", -Inf)
  upper <- each("upper", Inf)
  on <- c(members, which(each("penalty_factor", 1) == 0))
  out <- setdiff(seq_len(ncol(x)), on)
  far <- center[members] + signs * each("min_abs", 0)[members]
  lower[members] <- pmax(lower[members], ifelse(signs > 0, far, -Inf))
  upper[members] <- pmin(upper[members], ifelse(signs < 0, far, Inf))
  if (any(center[out] < lower[out], center[out] > upper[out], lower > upper)) {
    return(Inf)
  }
  weights <- rep_len(given_or(args$weights, 1), nrow(x))
  y <- args$y - given_or(args$offset, 0)
  if (isTRUE(args$intercept)) {
    x <- scale(x, colSums(weights * x) / sum(weights), FALSE)
    y <- y - weighted.mean(y, weights)
  }
  ridge <- given_or(args$ridge, 0)
  unit <- diag(ncol(x))
  rows <- rbind(args$A, unit[out, ], -given_or(args$C, unit[0, ]), unit[on, ], -unit[on, ])
  # The inequalities give way by a rounding error, or quadprog can fail where several meet.
  limits <- c(args$b, center[out], c(-given_or(args$d, numeric()), lower[on], -upper[on]) - 1e-12)
  beta <- tryCatch(
    quadprog::solve.QP(
      crossprod(x, weights * x) + ridge * unit, crossprod(x, weights * y),
      t(rows[is.finite(limits), , drop = FALSE]), limits[is.finite(limits)],
      meq = length(args$b) + length(out)
    )$solution,
    error = function(error) if (!grepl("inconsistent", conditionMessage(error))) stop(error)
  )
  if (is.null(beta)) Inf else sum(weights * (y - x %*% beta)^2, ridge * beta^2) / 2
}

sign_patterns <- function(k) unname(as.matrix(expand.grid(rep(list(c(-1, 1)), k))))

# The least objective with at most so many members, for each of `size`.
enumerated <- function(args, size) {
  skip_if_not_installed("quadprog")
  counted <- which(rep_len(given_or(args$penalty_factor, 1), ncol(args$x)) > 0)
  best_of <- function(members) {
    signs <- if (is.null(args$min_abs)) rbind(0 * members) else sign_patterns(length(members))
    min(apply(signs, 1, members_objective, args = args, members = members))
  }
  exact <- vapply(seq_len(max(size)), function(k) min(combn(counted, k, best_of)), 0)
  cummin(c(members_objective(args, integer(), numeric()), exact))[size + 1]
}

least_squares <- function(x, y, size) {
  loss <- function(members) sum(lm.fit(x[, members, drop = FALSE], y)$residuals^2) / 2
  vapply(size, function(k) min(combn(ncol(x), k, loss)), 0)
}

# The coefficients themselves must be feasible, and must give the objective.
expect_best <- function(args, size, best = call_with(classo_subset, args, size = size)) {
  expected <- enumerated(args, size)
  expect_close(best$objective, expected, 1e-8)
  expect_close(best$bound, expected, 1e-6)
  expect_identical(best$status, rep("optimal", length(size)))
  beta <- matrix(coef(best), ncol = length(size))
  beta <- beta[seq_len(ncol(args$x)) + isTRUE(args$intercept), , drop = FALSE]
  moves <- abs(beta - given_or(args$penalty_center, 0)) * given_or(args$penalty_factor, 1)
  expect_equal(best$nonzero, colSums(moves != 0))
  expect_true(all(best$nonzero <= size, moves == 0 | moves >= given_or(args$min_abs, 0) - 1e-12))
  excess <- c(
    given_or(args$lower, -Inf) - beta, beta - given_or(args$upper, Inf),
    if (!is.null(args$A)) abs(args$A %*% beta - args$b),
    if (!is.null(args$C)) args$C %*% beta - args$d
  )
  expect_lte(max(excess), 1e-10)
  errors <- args$y - given_or(args$offset, 0) - args$x %*% beta
  if (isTRUE(args$intercept)) {
    errors <- sweep(errors, 2, coef(best)[1, ])
  }
  loss <- colSums(given_or(args$weights, 1) * errors^2) / 2
  expect_close(best$loss, loss, 1e-8)
  expect_close(loss + given_or(args$ridge, 0) * colSums(beta^2) / 2, expected, 1e-8)
}

held <- c(0.4, 0, 0.3, 0.2, 0.1, 0)
budget <- list(A = matrix(1, 1, 6), b = 1)
cases <- list(
  "no constraints" = list(),
  "a simplex with caps" = c(budget, lower = 0, upper = 0.6),
  "negative bounds" = c(budget, lower = -0.4, upper = 1.2),
  "bounds that exclude zero" = list(upper = c(Inf, Inf, Inf, -0.5, Inf, Inf)),
  "inequalities" = list(C = rbind(c(1, -1, 0, 0, 0, 0), c(0, 0, 1, 1, -1, 0)), d = c(1, -0.5)),
  "a centre" = c(budget, list(penalty_center = held, lower = 0)),
  "a least value" = list(min_abs = 1.3),
  "a least value for each" = c(budget, list(min_abs = 1:6 / 4, lower = -2)),
  "a least move from a centre" = c(budget, list(penalty_center = held, min_abs = 0.9)),
  "a column that is not counted" = c(budget, list(penalty_factor = c(1, 1, 1, 1, 0, 1))),
  "weights and an intercept" = c(budget, list(weights = data$weights, intercept = TRUE)),
  "an offset" = list(offset = data$x[, 1] - data$x[, 6]),
  "a ridge" = c(budget, ridge = 15, intercept = TRUE)
)
for (name in names(cases)) {
  test_that(paste("the search equals enumeration with", name), {
    for (seed in 1:2) {
      expect_best(c(random_data(30, 6, seed, noise = 2)[c("x", "y")], cases[[name]]), 2:4)
    }
  })
}

test_that("ties, duplicate columns and more columns than rows give the least loss", {
  problems <- list(
    ties = list(x = diag(6), y = c(2, -2, 2, 1, -1, 1)),
    duplicates = list(x = unname(cbind(data$x, data$x[, 1:2], -2 * data$x[, 3], 0)), y = data$y),
    wide = random_data(5, 11)
  )
  for (problem in problems) {
    best <- classo_subset(problem$x, problem$y, size = 1:6, max_nodes = Inf)
    expected <- least_squares(problem$x, problem$y, 1:6)
    expect_close(best$objective, expected)
    expect_close(colSums((problem$y - problem$x %*% coef(best))^2) / 2, expected)
    expect_true(all(colSums(coef(best) != 0) <= 1:6))
    expect_identical(unique(best$status), "optimal")
  }
  wide <- random_data(5, 8)[c("x", "y")]
  expect_best(c(wide, list(A = matrix(1, 1, 8), b = 1, lower = 0, ridge = 0.01)), 1:3)
})

test_that("sizes are sorted, size 0 is the empty model, and a large size is the whole one", {
  best <- classo_subset(data$x, data$y, size = c(50, 0, 0))
  expect_identical(best$size, c(0L, 50L))
  expect_identical(best$nonzero, c(0L, 6L))
  expect_close(coef(best), cbind(0, lm.fit(data$x, data$y)$coefficients))
})

test_that("formulas, sparse designs, moments and quadratics give the subsets of their rows", {
  args <- c(plain, budget, lower = -0.5, intercept = TRUE)
  search <- function(...) classo_subset(..., constraints = con_sum(1), lower = -0.5, size = 1:4)
  expect_best(args, 1:4, search(y ~ ., data.frame(data$x, y = data$y)))
  expect_best(args, 1:4, search(Matrix::Matrix(data$x, sparse = TRUE), data$y, intercept = TRUE))
  expect_best(args, 1:4, search(classo_moments(data$x, data$y), intercept = TRUE))
  given <- search(classo_quadratic(crossprod(data$x), drop(crossprod(data$x, data$y))))
  expected <- enumerated(c(plain, budget, lower = -0.5), 1:4)
  expect_close(given$objective + sum(data$y^2) / 2, expected, 1e-8)
  expect_close(colSums((data$y - data$x %*% coef(given))^2) / 2, expected, 1e-8)
})

test_that("each level of a factor is one member", {
  frame <- random_frame()
  x <- scale(model.matrix(~ age + dose + site, frame)[, -1], scale = FALSE)
  best <- classo_subset(y ~ age + dose + site, frame, size = 1:4)
  expect_close(best$loss, least_squares(x, frame$y - mean(frame$y), 1:4))
})

test_that("limits on norms equal enumeration with a row for each pattern of signs", {
  signs <- sign_patterns(6)
  limits <- list(con_sum(1), con_norm(1.6), con_norm(1.5, center = held))
  best <- classo_subset(data$x, data$y, constraints = limits, size = 1:4)
  rows <- list(C = rbind(signs, signs), d = c(rep(1.6, 64), 1.5 + signs %*% held))
  expect_best(c(plain, budget, rows), 1:4, best)
})

test_that("the subsets of a regression are those of leaps", {
  skip_if_not_installed("leaps")
  large <- random_data(60, 20, noise = 4)
  for (frame in list(data.frame(y = mtcars$mpg, mtcars[-1]), data.frame(y = large$y, large$x))) {
    peer <- leaps::regsubsets(y ~ ., frame, nvmax = 8)
    best <- classo_subset(y ~ ., frame, size = 1:8)
    expect_close(deviance(best), summary(peer)$rss, 1e-8)
    expect_equal(unname(coef(best) != 0), unname(t(summary(peer)$which)))
    expect_close(coef(best, size = 5)[names(coef(peer, 5))], coef(peer, 5))
  }
})

test_that("a size that is too small is an error that names the constraints and the least size", {
  limits <- list(budget = con_simplex(), cap = con_bounds(upper = 0.3))
  error <- expect_error(
    classo_subset(data$x, data$y, constraints = limits, size = 3:5),
    class = "conlasso_error_infeasible"
  )
  expect_equal(error$least_size, ceiling(1 / 0.3))
  expect_match(conditionMessage(error), "budget")
  expect_match(conditionMessage(error), "cap")
  expect_identical(classo_subset(data$x, data$y, constraints = limits, size = 4)$nonzero, 4L)
  error <- expect_error(
    classo_subset(data$x, data$y, lower = c(v2 = 1, v4 = 1, v5 = 1), size = 2),
    class = "conlasso_error_infeasible"
  )
  expect_equal(error$least_size, 3)
  expect_match(conditionMessage(error), "v4")
})

test_that("constraints that no subset meets are infeasible, also where counting cannot show it", {
  # One weight is at most 0.7, and two are at least 1.2.
  apart <- c(plain, budget, lower = 0, upper = 0.7, min_abs = 0.6)
  expect_identical(enumerated(apart, 3), Inf)
  expect_error(call_with(classo_subset, apart, size = 3), class = "conlasso_error_infeasible")
  expect_error(
    classo_subset(data$x, data$y, constraints = con_simplex(), upper = 0.1, size = 6),
    class = "conlasso_error_infeasible"
  )
})

test_that("a search that ends with neither a subset nor a proof says so", {
  # Four equalities in general position need four members.
  set.seed(2)
  args <- c(random_data(30, 10)[c("x", "y")], list(A = matrix(rnorm(40), 4), b = rnorm(4)))
  search <- function(...) call_with(classo_subset, args, size = 3, ...)
  expect_error(search(max_nodes = 0), "max_nodes", class = "conlasso_error_search")
  expect_error(search(max_nodes = Inf), class = "conlasso_error_infeasible")
})

test_that("without a proof, the optimum lies between the bound and the objective", {
  noisy <- random_data(25, 13, noise = 6)
  best <- classo_subset(noisy$x, noisy$y, size = 2:4, max_nodes = 0)
  optimum <- least_squares(noisy$x, noisy$y, 2:4)
  expect_identical(best$status, rep("local", 3))
  expect_true(all(best$bound <= optimum, optimum <= best$objective + 1e-9))
  expect_close(best$gap, 1 - best$bound / best$objective)
  members <- coef(best, size = 3) != 0
  expect_close(coef(best, size = 3)[members], lm.fit(noisy$x[, members], noisy$y)$coefficients)
  expect_output(print(best), "Not proved optimal at 3 of 3 sizes")
  expect_true(all(c("Not proved", "Bound") %in% plotted_text(best, "loss")))
  expect_close(plotted_layers(best, "loss")[[1]]$y, best$bound)
})

test_that("the same call gives the same answer, and leaves R's seed alone", {
  wide <- random_data(20, 60, noise = 5)
  search <- function(seed, threads) {
    set.seed(seed)
    before <- .Random.seed
    control <- classo_control(threads = threads)
    best <- classo_subset(wide$x, wide$y, size = c(4, 7), max_nodes = 50, control = control)
    expect_identical(.Random.seed, before)
    unclass(best)[c("beta", "objective", "bound", "nodes", "status")]
  }
  expect_identical(search(1, 1), search(2, 1))
  expect_identical(search(1, 1), search(3, 2))
})

test_that("a time limit stops a search, and leaves R usable", {
  skip_on_cran()
  hard <- random_data(150, 120, noise = 50)
  limited <- function(expr) {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    tryCatch(expr, error = identity, interrupt = identity)
  }
  # R's compiler swallows an error that arrives while it is at work.
  jit <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(jit))
  time <- system.time(error <- limited(classo_subset(hard$x, hard$y, size = 30, max_nodes = 1e7)))
  expect_identical(conditionMessage(error), gettext("reached elapsed time limit", domain = "R"))
  expect_lt(time[["elapsed"]], 5)
  expect_close(coef(classo_subset(diag(3), 1:3, size = 1)), c(0, 0, 3))
})

test_that("arguments that have no meaning for a subset are refused by name", {
  search <- function(...) classo_subset(data$x, data$y, ...)
  expect_input_error(search(), "`size`")
  for (size in list(-1, 1.5, NA, "2", numeric(), Inf)) {
    expect_input_error(search(size = size), "`size`")
  }
  expect_input_error(search(size = 2, min_abs = -1), "`min_abs`")
  expect_input_error(search(size = 2, min_abs = 1:2), "`min_abs`")
  expect_input_error(search(size = 2, max_nodes = -1), "`max_nodes`")
  lasso <- list(
    rho = 1, family = "poisson", D = diag(6), standardize = TRUE, alpha = 0.5, penalty = "mcp"
  )
  for (name in names(lasso)) {
    expect_input_error(do.call(search, c(size = 2, lasso[name])), paste0("`", name, "`"))
  }
  expect_input_error(classo_subset(y ~ term_fused(site), random_frame(), size = 1), "own penalty")
  expect_warning(search(size = 2, penalty_factor = 1:6), class = "conlasso_warning_unused")
})

test_that("the methods at a size are those of lm() on its members", {
  best <- classo_subset(mpg ~ ., mtcars, size = 1:3)
  peer <- lm(mpg ~ wt + qsec + am, mtcars)
  expect_identical(colnames(coef(best)), c("1", "2", "3"))
  expect_close(coef(best, size = 3)[names(coef(peer))], coef(peer))
  expect_close(predict(best, mtcars[1:4, ], size = 3), fitted(peer)[1:4])
  expect_close(predict(best, mtcars)[, 1], fitted(lm(mpg ~ wt, mtcars)))
  for (method in list(fitted, residuals, deviance, logLik)) {
    expect_close(method(best, size = 3), method(peer))
  }
  expect_close(c(AIC(best)[3], BIC(best)[3]), c(AIC(peer), BIC(peer)))
  expect_equal(nobs(best), 32)
  expect_close(model.matrix(best), model.matrix(mpg ~ ., mtcars))
  expect_equal(with(tidy(best, size = 3), setNames(estimate, term)), coef(peer))
  expect_identical(glance(best)$size, 1:3)
  expect_close(glance(best, size = 3)$objective, deviance(peer) / 2)
  expect_close(augment(best, mtcars, size = 3)$.resid, residuals(peer))
  expect_close(deviance(update(best, . ~ wt + qsec + am), size = 3), deviance(peer))
  expect_output(print(best), "Proved optimal.*wt, cyl")
  expect_output(print(summary(best, size = 2)), "at size 2.*cyl.*wt")
  expect_input_error(coef(best, size = 4), "`size`")
  expect_input_error(coef(best, rho = 1), "`rho`")
  expect_input_error(confint(best), "ntervals")
  expect_input_error(classo_infer(best), "ntervals")
  expect_input_error(predict(best, mtcars, size = 2, interval = "conformal"), "ntervals")
})

test_that("the multiplier of a sum balances the slope of the loss at each member", {
  best <- classo_subset(data$x, data$y, constraints = con_sum(1), size = 2:3)
  beta <- coef(best, size = 3)
  slope <- crossprod(data$x, data$y - data$x %*% beta)[beta != 0]
  expect_close(rep(multipliers(best, size = 3)$equality, 3), slope)
})

test_that("the plots show the loss of each size, and a dot for each member", {
  best <- classo_subset(data$x, data$y, size = 1:3)
  members <- names(which(rowSums(coef(best) != 0) > 0))
  expect_true(all(c("Size", "Loss", members) %in% plotted_text(best)))
  expect_setequal(intersect(plotted_text(best, "members"), colnames(data$x)), members)
  expect_length(intersect(plotted_text(best, "members", max_terms = 2), members), 2)
  expect_true("Mine" %in% plotted_text(best, "coefficients", size = 2, main = "Mine"))
  expect_true("wt" %in% plotted_text(classo_subset(mpg ~ wt + hp, mtcars, size = 1), "terms"))
  plotted_text(classo_subset(data$x, data$y, size = 0:1))
  expect_input_error(plot(best, "loss", size = 2), "`size`")
  expect_input_error(plot(best, "curve"), "`what`")
  expect_close(plotted_layers(best, "loss")[[2]]$y, least_squares(data$x, data$y, 1:3))
  expect_equal(sort(plotted_layers(best)[[1]]$x), rep(1:3, 1:3))
  expect_input_error(ggplot2::autoplot(best, "both"), "one at a time")
})
