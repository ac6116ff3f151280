# The sweep's random problems. To profile one, source bench/module.R: the arguments of classo() for
# seed 17 are then `module("sweep-problems")$draw(17)$args`.

# `traits` is one row that describes the problem, and `args` are the arguments of classo().
# A `share` below 1 makes x smaller.
draw <- function(seed, share = 1) {
  set.seed(seed)
  traits <- draw_traits(share)
  x <- draw_design(traits)
  beta <- draw_coefficients(traits)
  args <- c(
    list(x = x, y = draw_response(x, beta, traits$family), family = traits$family),
    list(alpha = traits$alpha, intercept = traits$family != "cox"),
    draw_constraints(traits, beta),
    draw_penalty(traits)
  )
  list(traits = data.frame(seed, traits), args = args)
}

read_seeds <- function(words, count) {
  ends <- suppressWarnings(as.integer(words))
  if (length(ends) > 2 || anyNA(ends)) stop("Give no arguments, or the first and the last seed.")
  if (length(ends) == 0) seq_len(count) else seq(ends[1], ends[length(ends)])
}

# The `args` of classo_cv() and a `title`. A formula also has gam()'s, as `smooth`.
draw_cv <- function(seed) {
  problem <- if (seed %% 3 == 0) draw_formula(seed) else draw(seed, share = 0.5)
  args <- problem$args
  args$foldid <- sample(rep_len(1:5, NROW(if (is.null(args$data)) args$y else args$data)))
  parts <- problem$traits[c("family", "correlation", "constraints", "penalty")]
  size <- paste(dim(args$x), collapse = " x ")
  title <- paste(c(problem$title, size, unlist(parts)), collapse = " ")
  list(args = args, title = trimws(gsub(" none", "", title)), smooth = problem$smooth)
}

# One or two terms beside a covariate. A curve may have a ripple, which gives a second minimum.
draw_formula <- function(seed) {
  set.seed(seed)
  n <- round(log_uniform(200, 900))
  levels <- round(log_uniform(15, 50))
  data <- data.frame(v = runif(n), u = rnorm(n), f = factor(sample(levels, n, TRUE)))
  terms <- list(
    line = c("term_trend(v)", "s(v)"),
    steps = c("term_trend(v, 0)", "s(v)"),
    rising = c('term_trend(v, shape = "increasing")', "s(v)"),
    levels = c("term_fused(f)", 's(f, bs = "re")')
  )
  chosen <- c(pick(line = 3, steps = 1, rising = 1, levels = 2), if (runif(1) < 0.2) "levels")
  ripple <- (runif(1) < 0.3) * sin(log_uniform(30, 90) * data$v) / 2
  curve <- 2 * data$v + sin(log_uniform(3, 12) * data$v) + ripple
  groups <- rnorm(3)[as.integer(data$f) %% 3 + 1]
  eta <- curve * any(chosen != "levels") + groups * ("levels" %in% chosen)
  eta <- as.vector(scale(eta + data$u / 2))
  family <- pick(gaussian = 4, binomial = 1, poisson = 1)
  data$y <- switch(family,
    gaussian = eta + rnorm(n, sd = log_uniform(0.3, 1.5)),
    binomial = rbinom(n, 1, plogis(1.5 * eta)),
    poisson = rpois(n, 2 * exp(eta / 2))
  )
  formula_of <- function(side) {
    reformulate(c(vapply(terms[unique(chosen)], `[`, "", side), "u"), "y")
  }
  list(
    args = list(formula = formula_of(1), data = data, family = family),
    smooth = formula_of(2),
    title = paste(n, "rows,", family, paste(unique(chosen), collapse = " + "))
  )
}

pick <- function(...) {
  odds <- c(...)
  sample(names(odds), 1, prob = odds)
}

log_uniform <- function(from, to) exp(runif(1, log(from), log(to)))

# The entries of a dense x on which glmnet takes about a tenth of a second. A square x is the
# dearest, since its grid goes deep and ends close to interpolation.
typical_entries <- rbind(
  gaussian = c(tall = 1.5e6, square = 1.2e5, wide = 8e5),
  huber = c(1.5e6, 1.2e5, 8e5),
  binomial = c(4e5, 4e4, 5e5),
  poisson = c(4e5, 3e4, 3e5),
  multinomial = c(6e4, 1e4, 1.2e5),
  cox = c(1e5, 6e3, 5e4)
)

draw_traits <- function(share) {
  family <- pick(gaussian = 7, binomial = 3, poisson = 3, multinomial = 2, cox = 2, huber = 2)
  shape <- pick(tall = 1, square = 1, wide = 1)
  correlation <- pick(independent = 3, ar = 3, equicorrelated = 2, indicator = 2, duplicated = 1)
  is_sparse <- correlation == "indicator" || runif(1) < 0.3
  entries <- share * typical_entries[family, shape] * log_uniform(0.5, 2) * (1 + is_sparse)
  aspect <- switch(shape,
    tall = log_uniform(8, 200),
    square = log_uniform(0.7, 1.5),
    wide = 1 / log_uniform(4, 50)
  )
  n <- round(sqrt(entries * aspect))
  p <- round(sqrt(entries / aspect))
  penalty <- pick(none = 7, fused = 1.2, trend = 0.9, graph = 0.9)
  list(
    shape = shape, n = n, p = p,
    density = if (is_sparse) signif(max(log_uniform(0.01, 0.2), 4 / min(n, p)), 2) else 1,
    correlation = correlation, family = family,
    alpha = if (penalty == "none") sample(c(1, 0.5, 0.1, 0), 1, prob = c(6, 2, 1, 1)) else 1,
    constraints = pick(
      none = 2, zero_sum = 3, group_sums = 2, bounds = 2, simplex = 1, ordered = 1, dense_rows = 1
    ),
    penalty = penalty
  )
}

draw_design <- function(traits) {
  n <- traits$n
  p <- traits$p
  if (traits$correlation == "indicator") {
    return(indicator_design(n, p, levels = ceiling(1 / traits$density)))
  }
  x <- matrix(rnorm(n * p), n)
  if (traits$correlation == "ar") {
    lag <- runif(1, 0.5, 0.9)
    for (j in 2:p) x[, j] <- lag * x[, j - 1] + sqrt(1 - lag^2) * x[, j]
  } else if (traits$correlation == "equicorrelated") {
    share <- runif(1, 0.2, 0.6)
    x <- sqrt(1 - share) * x + sqrt(share) * rnorm(n)
  }
  if (traits$density < 1) {
    # Neighbouring correlated columns share their pattern, or the zeros would undo the correlation.
    run <- if (traits$correlation %in% c("ar", "equicorrelated")) 3 else 1
    kept <- matrix(runif(n * ceiling(p / run)) < traits$density, n)
    x <- Matrix::Matrix(x * kept[, ceiling(seq_len(p) / run)], sparse = TRUE)
  }
  if (traits$correlation == "duplicated") {
    x <- x[, replace(seq_len(p), sample(p, p %/% 5), sample(p, p %/% 5))]
  }
  x
}

# Factors with a column for every level, so that each factor's columns sum to the intercept's.
indicator_design <- function(n, p, levels) {
  factors <- ceiling(p / levels)
  columns <- sample(levels, n * factors, TRUE) + rep(levels * (seq_len(factors) - 1), each = n)
  rows <- rep(seq_len(n), factors)
  Matrix::sparseMatrix(rows, columns, x = 1, dims = c(n, factors * levels))[, seq_len(p)]
}

# Coefficients of the kind that the constraints or the penalty expect.
draw_coefficients <- function(traits) {
  p <- traits$p
  pieces <- function() rnorm(6)[ceiling(6 * seq_len(p) / p)]
  if (traits$constraints == "ordered") {
    return(sort(pieces()))
  }
  size <- min(round(log_uniform(5, 50)), p %/% 2)
  beta <- switch(traits$penalty,
    none = replace(numeric(p), sample(p, size), rnorm(size)),
    trend = cumsum(pieces()),
    pieces()
  )
  if (traits$constraints == "simplex") abs(beta) else beta
}

# The linear predictor has unit variance. So has a numeric y, which glmnet would otherwise rescale,
# changing its elastic net.
draw_response <- function(x, beta, family) {
  unit <- function(values) (values - mean(values)) / sqrt(mean((values - mean(values))^2))
  link <- function(beta) unit(as.vector(x %*% beta))
  eta <- link(beta)
  n <- length(eta)
  switch(family,
    gaussian = unit(eta + rnorm(n, sd = log_uniform(0.3, 1.5))),
    huber = unit(eta + rt(n, 3) / 2),
    binomial = rbinom(n, 1, plogis(1.5 * eta)),
    poisson = rpois(n, log_uniform(0.5, 10) * exp(pmin(eta, 4) / 2)),
    multinomial = factor(max.col(cbind(eta, -eta, link(sample(beta))) + rlogis(3 * n))),
    cox = cbind(time = rexp(n, exp(pmin(eta, 4))), status = rbinom(n, 1, 0.7))
  )
}

draw_constraints <- function(traits, beta) {
  p <- traits$p
  # The size of the largest coefficient when the linear predictor has about unit variance.
  reach <- max(abs(beta)) / sqrt(sum(beta^2) * traits$density)
  switch(traits$constraints,
    none = list(),
    zero_sum = list(A = matrix(1, 1, p), b = 0),
    group_sums = {
      groups <- max(2, min(round(log_uniform(3, 50)), p %/% 4))
      list(A = Matrix::sparseMatrix(ceiling(groups * seq_len(p) / p), seq_len(p), x = 1), b = 0)
    },
    bounds = list(lower = sample(c(0, -reach / 3), 1), upper = reach / 3),
    simplex = c(
      list(A = matrix(1, 1, p), b = 1, lower = 0),
      # On a simplex the plain lasso penalty is constant.
      if (traits$penalty == "none" && traits$alpha == 1) list(penalty_factor = runif(p, 0.5, 1.5))
    ),
    ordered = list(constraints = conlasso::con_increasing()),
    dense_rows = {
      rows <- min(round(log_uniform(5, 100)), p)
      list(C = matrix(rnorm(rows * p), rows), d = runif(rows) * reach / 3)
    }
  )
}

draw_penalty <- function(traits) {
  p <- traits$p
  sparsity <- sample(c(0, 0.5), 1)
  switch(traits$penalty,
    none = list(),
    fused = list(D = conlasso::penalty_fused(p, sparsity = sparsity)),
    trend = list(D = conlasso::penalty_trend(p, sparsity = sparsity)),
    graph = {
      # A chain, with short cuts from half of its vertices.
      from <- sample(p - 2, p %/% 2)
      to <- pmin(from + sample(2:20, length(from), TRUE), p)
      edges <- cbind(c(seq_len(p - 1), from), c(2:p, to))
      list(D = conlasso::penalty_graph(edges, p, sparsity = sparsity))
    }
  )
}
