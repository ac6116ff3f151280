data <- random_data(40, 6)
x <- data$x
y <- data$y

# The matrices, written out by hand, must certify the fit that the names gave.
expect_same_as_matrices <- function(constraints, ...) {
  args <- list(x = x, y = y, ...)
  fit <- classo(x, y, constraints = constraints, rho = c(20, 2, 0))
  expect_close(coef(fit), coef(call_with(classo, args, rho = c(20, 2, 0))), 1e-10)
  expect_kkt(fit, args)
}

test_that("sums equal their matrices", {
  groups <- c("b", "a", "b", "a", "c", "c")
  by_group <- rbind(groups == "a", groups == "b", groups == "c") * 1
  expect_same_as_matrices(con_sum(), A = rep(1, 6))
  expect_same_as_matrices(con_sum(1, on = c("v2", "v4")), A = c(0, 1, 0, 1, 0, 0), b = 1)
  expect_same_as_matrices(con_sum(1, on = c(2, 4)), A = c(0, 1, 0, 1, 0, 0), b = 1)
  expect_same_as_matrices(con_sum(1, on = -1), A = c(0, 1, 1, 1, 1, 1), b = 1)
  expect_same_as_matrices(con_sum(1, on = groups == "a"), A = c(0, 1, 0, 1, 0, 0), b = 1)
  expect_same_as_matrices(con_sum(0, by = groups), A = by_group)
  expect_same_as_matrices(con_sum(c(c = 3, a = 1, b = 2), by = groups), A = by_group, b = 1:3)
  named <- stats::setNames(groups, colnames(x))[6:1]
  expect_same_as_matrices(con_sum(0, by = named), A = by_group)
  expect_same_as_matrices(con_sum(0, by = named[3:6]), A = by_group[1:2, ])
  expect_same_as_matrices(con_sum(0, on = 1:4, by = named), A = by_group[1:2, ])
  expect_same_as_matrices(con_simplex(), A = rep(1, 6), b = 1, lower = 0)
  expect_same_as_matrices(
    con_simplex(on = 1:3),
    A = rep(1:0, each = 3),
    b = 1,
    lower = rep(c(0, -Inf), each = 3)
  )
})

test_that("bounds and shapes equal their matrices", {
  expect_same_as_matrices(con_bounds(0, 0.2), lower = 0, upper = 0.2)
  expect_same_as_matrices(
    con_bounds(upper = c(v3 = 0.1, v1 = 1), on = c("v1", "v3")),
    upper = c(1, Inf, 0.1, Inf, Inf, Inf)
  )
  expect_same_as_matrices(con_increasing(), C = -diff(diag(6)))
  expect_same_as_matrices(con_decreasing(on = c("v3", "v1", "v2")), C = diff(diag(6)[c(3, 1, 2), ]))
  expect_same_as_matrices(con_convex(), C = -diff(diag(6), differences = 2))
  expect_same_as_matrices(con_concave(on = 1:4), C = diff(diag(6)[1:4, ], differences = 2))
  at <- c(0, 1, 3, 4, 8, 9)
  expect_same_as_matrices(con_convex(positions = at), C = -diff(diff(diag(6)) / diff(at)))
  expect_model_warning(expect_same_as_matrices(con_increasing(on = 1)), "restricts nothing")
})

test_that("formulas equal their matrices", {
  expect_same_as_matrices(~ v1 + 2 * v2 <= v3 - 3, C = c(1, 2, -1, 0, 0, 0), d = -3)
  expect_same_as_matrices(~ v2 >= (v1 - v4) / 2, C = c(0.5, -1, 0, -0.5, 0, 0))
  expect_same_as_matrices(~ (-v1 * 2^2 + v1 == 1 - `v5`), A = c(-3, 0, 0, 0, 1, 0), b = 1)
  expect_same_as_matrices(
    c(con_sum(0), list(~ v1 <= 1, ~ v2 == v3), con_bounds(-0.4)),
    A = rbind(1, c(0, 1, -1, 0, 0, 0)),
    C = c(1, 0, 0, 0, 0, 0),
    d = 1,
    lower = -0.4
  )
})

test_that("constraints add to the matrices and bounds, and come after them", {
  fit <- classo(
    x,
    y,
    c(1, 0, 0, 0, 0, 1),
    1,
    lower = -0.3,
    constraints = list(total = con_sum(0), con_bounds(-1, 0.8)),
    rho = 2
  )
  expect_kkt(
    fit,
    list(x = x, y = y, A = rbind(c(1, 0, 0, 0, 0, 1), 1), b = 1:0, lower = -0.3, upper = 0.8)
  )
  expect_named(multipliers(fit)$equality, c("A[1, ]", "total: sum(beta) == 0"))
})

test_that("terms and derived columns of a formula can be named", {
  frame <- random_frame()
  model <- y ~ age * dose + log(w) + site
  fit <- classo(
    model,
    frame,
    constraints = list(
      con_sum(0, on = "site"),
      ~ age:dose + log(w) == 1,
      con_bounds(0, on = ~ dose + site)
    ),
    rho = 1
  )
  expect_kkt(
    fit,
    list(
      x = model.matrix(model, frame)[, -1],
      y = frame$y,
      A = rbind(c(0, 0, 0, 1, 1, 0), c(0, 0, 1, 0, 0, 1)),
      b = 0:1,
      lower = c(-Inf, 0, -Inf, 0, 0, -Inf)
    )
  )
})

test_that("mistakes in builders are explained", {
  fit <- function(constraints) classo(x, y, constraints = constraints, rho = 1)
  expect_input_error(fit(con_sum(on = c("v1", "vv2"))), "Did you mean `v2`?")
  expect_input_error(fit(con_sum(on = 7)), "from 1 to 6")
  expect_input_error(fit(con_sum(on = c(1, 1))), "`v1` more than once")
  expect_input_error(fit(con_sum(on = TRUE)), "(6), not 1")
  expect_input_error(fit(con_sum(on = character())), "no coefficient")
  expect_input_error(fit(con_sum(by = 1:2)), "(6), not 2")
  expect_input_error(fit(con_sum(by = c(1:5, NA))), "`by[6]` is NA")
  expect_input_error(fit(con_sum(c(a = 1), by = rep(c("a", "b"), 3))), 'no sum for "b"')
  expect_input_error(fit(con_sum(1:2)), "`value`")
  expect_input_error(fit(con_convex(positions = 6:1)), "increasing")
  expect_input_error(fit(diag(6)), "`A` and `C`")
  expect_input_error(con_sum(on = list(1)), "`on`")
  expect_input_error(con_sum(by = list(1)), "`by`")
  expect_output(print(con_sum(on = c("a", "b"), by = 1:2)), "<con_sum> on a, b, by group")
})

test_that("only linear formulas are accepted, and none is evaluated", {
  fit <- function(constraints) classo(x, y, constraints = constraints, rho = 1)
  for (formula in c(
    ~ v1 * v2 <= 1,
    ~ 1 / v1 <= 1,
    ~ v1^2 <= 1,
    ~ abs(v1) <= 1,
    ~ v1 <= stop("run")
  )) {
    expect_input_error(fit(formula), "must be linear")
  }
  limit <- 1
  expect_input_error(fit(~ v1 <= limit), "`limit`")
  expect_input_error(fit(~ v1 + w2 <= 1), "Did you mean `v2`?")
  expect_input_error(fit(~ v1 < 1), "strict")
  expect_input_error(fit(v1 ~ v2 <= 1), "one-sided")
  expect_input_error(fit(~ v1 <= 1 & v2 <= 1), "as a list")
  expect_input_error(fit(~ 1 <= 2), "no coefficient")
  expect_input_error(fit(~ v1 / 0 <= 1), "finite")
})

test_that("the parser agrees with R's arithmetic on random expressions", {
  set.seed(1)
  names <- c("a", "b c", "{d}", "e%s", "\u00e9")
  number <- function() sample(c(-3, 0.5, 2, 7), 1)
  expression <- function(depth) {
    if (depth == 0) {
      return(if (runif(1) < 0.8) as.name(sample(names, 1)) else number())
    }
    inner <- function() expression(sample(depth, 1) - 1)
    switch(
      sample(7, 1),
      call("+", inner(), inner()),
      call("-", inner(), inner()),
      call("-", inner()),
      call("(", inner()),
      call("*", number(), inner()),
      call("*", inner(), number()),
      call("/", inner(), number())
    )
  }
  errors <- replicate(400, {
    operator <- sample(c("==", "<=", ">="), 1)
    sides <- list(call("+", expression(6), quote(a)), expression(6))
    row <- parse_constraint(call("~", as.call(c(as.name(operator), sides))), names)
    point <- stats::setNames(rnorm(5), names)
    gap <- eval(sides[[1]], as.list(point)) - eval(sides[[2]], as.list(point))
    parsed <- sum(row$factors * point[row$columns]) - row$limit
    abs(parsed - if (operator == ">=") -gap else gap) /
      max(1, abs(gap)) +
      (row$equality != (operator == "=="))
  })
  expect_lt(max(errors), 1e-11)
})

test_that("the parser meets any expression with a row or an input error", {
  set.seed(2)
  leaves <- list(quote(a), quote(z), 1, 0, NA, NULL, "a", TRUE, 1i, Inf, quote(f()), quote(a[, 1]))
  heads <- c("+", "-", "*", "/", "^", "(", "<=", "==", ":", "~", "{", "log")
  expression <- function(depth) {
    if (depth == 0 || runif(1) < 0.3) {
      return(leaves[[sample(length(leaves), 1, prob = c(12, 1, 4, rep(0.5, 9)))]])
    }
    arguments <- lapply(seq_len(sample(0:3, 1, prob = c(1, 4, 14, 1))), function(k) {
      expression(depth - 1)
    })
    as.call(c(list(as.name(sample(heads, 1))), arguments))
  }
  outcomes <- replicate(
    100,
    tryCatch(
      if (
        all(is.finite(
          parse_constraint(call("~", call("<=", expression(2), expression(1))), "a")$factors
        ))
      ) {
        "row"
      },
      conlasso_error_input = function(error) "refused"
    )
  )
  expect_setequal(outcomes, c("row", "refused"))
})

test_that("nesting is limited, and the length of a sum is not", {
  nest <- function(depth) {
    call(
      "~",
      call("<=", Reduce(function(inner, k) call("(", inner), seq_len(depth - 1), quote(a)), 1)
    )
  }
  expect_identical(parse_constraint(nest(50), "a")$factors, 1)
  expect_input_error(parse_constraint(nest(51), "a"), "50 deep")
  expect_input_error(parse_constraint(nest(5000), "a"), "50 deep")
  names <- sprintf("v%d", 1:5000)
  long <- Reduce(function(sum, name) call("+", sum, name), lapply(names, as.name))
  expect_identical(parse_constraint(call("~", call("==", long, 1)), names)$columns, 1:5000)
})

test_that("infeasible constraints are reported as a minimal conflict", {
  error <- expect_error(
    classo(
      x,
      y,
      C = rbind(c(0, 0, 1, 0, 0, 0)),
      d = 5,
      constraints = list(
        budget = con_sum(1, on = 1:2),
        cap = con_bounds(upper = 0.1),
        con_sum(0, on = 4:6)
      )
    ),
    class = "conlasso_error_infeasible"
  )
  expect_identical(error$rows, list(A = 1L, C = integer(), lower = integer(), upper = 1:2))
  expect_match(conditionMessage(error), "budget: sum(v1, v2) == 1", fixed = TRUE)
  expect_match(conditionMessage(error), "cap: v2 <= 0.1", fixed = TRUE)

  error <- expect_error(
    classo_path(x, y, constraints = list(con_increasing(), ~ v2 >= v4 + 1)),
    "`v2 - v3 <= 0`, `v3 - v4 <= 0`, `v2 >= v4 + 1`",
    fixed = TRUE
  )
  expect_identical(error$rows$C, c(2L, 3L, 6L))
  error <- expect_error(
    classo(x, y, lower = c(v5 = 2), upper = 1),
    class = "conlasso_error_infeasible"
  )
  expect_identical(error$rows[c("lower", "upper")], list(lower = 5L, upper = 5L))
  expect_error(classo(NULL, 1:30, A = rep(1, 30), b = 1, upper = 0), "and 18 more")
})

test_that("awkward column names stay text in every message", {
  names <- c("site  A", "{stop('run')}", "100%s %d", "gr\u00f6\u00dfe", "}{", "f")
  colnames(x) <- names
  for (name in names) {
    formula <- stats::as.formula(call("~", call("<=", as.name(name), -1)))
    expect_error(classo(x, y, lower = 0, constraints = formula), paste(name, ">= 0"), fixed = TRUE)
    expect_input_error(classo(x, y, constraints = con_sum(on = paste0(name, "x"))), name)
    expect_input_error(classo(replace(x, cbind(1, match(name, names)), NA), y), name)
    frame <- data.frame(x, y, check.names = FALSE)
    fit <- classo(y ~ ., frame, constraints = formula, rho = 100)
    expect_identical(coef(fit)[[1 + match(name, names)]], -1)
    expect_output(print(summary(fit)), name, fixed = TRUE)
  }
})

test_that("columns without names answer to the names that coef() gives them", {
  fit <- function(...) unname(coef(classo(diag(4), numeric(4), rho = 0, ...)))
  expect_close(fit(lower = c(x4 = 4, x3 = 3, x2 = 2, x1 = 1)), 1:4)
  expect_close(fit(lower = c(d = 4, c = 3, b = 2, a = 1)), 4:1)
  expect_close(fit(constraints = con_bounds(c(x4 = 7), on = 3:4)), c(0, 0, 0, 7))
  expect_input_error(fit(constraints = con_bounds(c(x1 = 7), on = 3:4)), "names `x1`")
  expect_close(fit(constraints = con_sum(2, by = c(x3 = "a", x4 = "a"))), c(0, 0, 1, 1))
})

test_that("a limit that is named after some rows must be named after all", {
  A <- rbind(first = c(1, 0), second = c(0, 1))
  fit <- function(b) coef(classo(NULL, c(0, 0), A, b, rho = 0))
  expect_close(fit(c(second = 2, first = 1)), 1:2)
  expect_close(fit(c("25%" = 2, "75%" = 1)), 2:1)
  expect_input_error(fit(c(second = 2, frist = 1)), "Did you mean `first`?")
  expect_input_error(fit(c(second = 2)), "one value per row of `A`")
})

test_that("constraints in the wrong place are sent to the right one", {
  expect_input_error(classo(NULL, 1:3, con_sum(0)), "`constraints = `")
  expect_input_error(classo(NULL, 1:3, constraints = c(~ x1 <= x2, con_sum(0))), "not `c()`")
})
