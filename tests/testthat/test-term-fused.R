frame <- term_frame()
sites <- levels(frame$site)

test_that("neighbours, all pairs or given edges are penalised", {
  expect_rows <- function(formula, value, D, ...) {
    expect_same_fit(
      classo(formula, frame, weights = w, rho = 2),
      list(x = indicators(value), y = frame$y, weights = frame$w, D = D, ...)
    )
  }
  all_pairs <- pair_rows(t(combn(4, 2)), 4)
  expect_rows(y ~ term_fused(band), frame$band, diff(diag(5)))
  expect_rows(y ~ term_fused(site, penalty_factor = 0.5), frame$site, all_pairs / 2)
  expect_rows(y ~ term_fused(as.character(site)), frame$site, all_pairs)
  expect_rows(y ~ term_fused(age > 0), frame$age > 0, diff(diag(2)))
  pairs <- rbind(c(1, 2), c(2, 4), c(3, 4))
  both_ways <- data.frame(from = sites[c(pairs)], to = factor(sites[c(pairs[, 2:1])]))
  expect_rows(y ~ term_fused(site, pairs), frame$site, pair_rows(pairs, 4))
  expect_rows(y ~ term_fused(site, both_ways), frame$site, pair_rows(pairs, 4))
  expect_rows(y ~ term_fused(10 * as.integer(site), 10 * pairs), frame$site, pair_rows(pairs, 4))
  expect_rows(
    y ~ term_fused(band, shape = c("decreasing", "concave")), frame$band, diff(diag(5)),
    C = rbind(diff(diag(5)), diff(diag(5), differences = 2))
  )
})

test_that("the fit depends neither on the first level nor on the contrasts", {
  fit <- classo(y ~ term_fused(site) + age, frame, rho = 1)
  expect_named(coef(fit), names(coef(lm(y ~ site + age, frame))))
  frame$site <- relevel(frame$site, "west")
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  expect_close(fitted(classo(y ~ term_fused(site) + age, frame, rho = 1)), fitted(fit))
})

test_that("a level without observations is predicted from the others", {
  effects <- function(fit, ...) unname(predict(fit, data.frame(...)))
  chain <- classo(y ~ term_fused(band), frame, subset = !band %in% c("v", "x"), rho = 0.1)
  seen <- effects(chain, band = c("w", "y"))
  expect_close(effects(chain, band = c("v", "x")), c(seen[1], mean(seen)))

  rest <- frame[frame$site != "east", ]
  pairs <- classo(y ~ term_fused(site), rest, rho = 0.5)
  expect_equal(coef(pairs), coef(classo(y ~ term_fused(site), droplevels(rest), rho = 0.5)))
  expect_close(effects(pairs, site = "east"), mean(effects(pairs, site = sites[-1])))

  borders <- rbind(c("east", "west"), c("west", "south"), c("south", "north"))
  graph <- classo(y ~ term_fused(site, borders), rest, rho = 0.5)
  expect_close(effects(graph, site = "east"), effects(graph, site = "west"))
  expect_identical(is.na(effects(graph, site = c(NA, "west"))), c(TRUE, FALSE))
  expect_input_error(effects(graph, site = "mars"), "a new level")
})

test_that("a summary lists the groups, which are connected", {
  data <- data.frame(f = ordered(letters[1:6]), y = c(0, 0, 3, 3, 3, 0))
  groups <- function(formula) summary(classo(formula, data, rho = 0))$terms[[1]]
  expect_identical(groups(y ~ term_fused(f))$levels, c("a, b", "c, d, e", "f"))
  expect_close(groups(y ~ term_fused(f))$effect, c(0, 3, 0))
  all_pairs <- groups(y ~ term_fused(factor(f, ordered = FALSE)))
  expect_identical(all_pairs$levels, c("a, b, f", "c, d, e"))
  expect_output(print(summary(classo(y ~ term_fused(f), data, rho = 0))), "Groups of levels of f")
})

test_that("the design of large factors is sparse, and needs no dense copy", {
  set.seed(1)
  data <- data.frame(a = ordered(sample(50, 5000, TRUE)), b = ordered(sample(50, 5000, TRUE)))
  data$y <- rnorm(5000)
  control <- classo_control(max_memory = 1e6)
  fit <- classo(y ~ term_fused(a) + term_fused(b), data, rho = 10, control = control)
  x <- model.matrix(fit)
  expect_s4_class(x, "dgCMatrix")
  expect_true(methods::validObject(fit$problem$x, complete = TRUE))
  expect_close(as.matrix(x), cbind(1, indicators(data$a)[, -1], indicators(data$b)[, -1]), 0)
  expect_error(classo(y ~ a + b, data, rho = 10, control = control), class = "conlasso_error_size")
  withr::local_options(conlasso.max_memory = 4e5)
  data$a <- factor(data$a, ordered = FALSE)
  expect_error(classo(y ~ term_fused(a), data), "all pairs", class = "conlasso_error_size")
})

test_that("a fused factor refuses what it cannot read", {
  fit <- function(formula, ...) classo(formula, frame, rho = 1, ...)
  expect_input_error(fit(y ~ term_fused(dose)), "`ordered()`")
  expect_input_error(fit(y ~ term_fused(site, rbind(c("east", "wset")))), '"wset"')
  expect_input_error(fit(y ~ term_fused(site, rbind(c(1, 5)))), "not a level")
  expect_input_error(fit(y ~ term_fused(site, rbind(c(1, 1)))), "nothing to fuse")
  expect_input_error(fit(y ~ term_fused(site, 1:2)), "two columns")
  expect_input_error(fit(y ~ term_fused(factor(as.integer(site), 4:1), rbind(1:2))), "positions")
  expect_input_error(fit(y ~ term_fused(age > 100)), "single level")
  expect_input_error(
    fit(y ~ term_fused(site), contrasts = list("term_fused(site)" = "contr.sum")),
    "own coding"
  )
  frame$place <- replace(as.character(frame$site), 1, "West ")
  expect_warning(fit(y ~ term_fused(place)), "`place`", class = "conlasso_warning_data")
})

test_that("a shape is not laid over the alphabet", {
  data <- data.frame(y = 1:6, size = rep(c("low", "medium", "high"), 2))
  expect_input_error(classo(y ~ term_fused(size, shape = "increasing"), data), "is text")
})

test_that("edges may have weights, or be an adjacency matrix", {
  frame <- term_frame()
  levels <- levels(frame$site)
  pairs <- rbind(c(1, 2), c(2, 4), c(3, 4))
  weights <- c(0.5, 3, 1)
  args <- list(x = indicators(frame$site), y = frame$y, D = weights * pair_rows(pairs, 4))
  adjacency <- matrix(0, 4, 4, dimnames = list(levels, levels))
  adjacency[rbind(pairs, pairs[, 2:1])] <- weights
  forms <- list(
    cbind(pairs, weights),
    data.frame(from = levels[pairs[, 1]], to = levels[pairs[, 2]], weights),
    unname(adjacency),
    adjacency[4:1, c(2, 1, 3, 4)],
    Matrix::Matrix(adjacency, sparse = TRUE)
  )
  fit <- function(edges, ...) classo(y ~ term_fused(site, edges), frame, rho = c(6, 1), ...)
  for (edges in forms) {
    expect_same_fit(fit(edges), args)
  }
  expect_close(coef(fit(adjacency > 0)), coef(fit(pairs)))
  scaled <- function(edges) coef(fit(edges, standardize = "all"))
  expect_close(scaled(9 * adjacency), scaled(adjacency))
  expect_input_error(fit(adjacency / rowSums(adjacency)), "two different weights")
  expect_input_error(fit(-adjacency), "weights of `edges`")
  expect_input_error(fit(diag(5)), "5 rows and columns")
})
