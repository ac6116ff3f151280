# The seeded benchmark problems. Each is a list of arguments for classo() or classo_path().

sum_to_zero <- function(n, p) {
  x <- seeded_design(n, p)
  beta <- rep(c(1, -1, 0, 0), each = p / 4)
  with_zero_sum(x, noisy(x %*% beta))
}

non_negative <- function(n, p) {
  x <- seeded_design(n, p)
  list(x = x, y = noisy(x[, 1:10] %*% 1:10), C = -diag(p), d = numeric(p))
}

# Ten sums over groups and 100 dense inequalities, which the true coefficients meet and zero fails.
general_rows <- function(n, p) {
  x <- seeded_design(n, p)
  beta <- rnorm(p) * (runif(p) < 0.1)
  A <- diag(10)[, rep_len(1:10, p)]
  C <- matrix(rnorm(100 * p), 100)
  y <- noisy(x %*% beta)
  list(x = x, y = y, A = A, b = drop(A %*% beta), C = C, d = drop(C %*% beta) + runif(100))
}

# The pH of 580 Central Park soils on the log counts of 3,379 taxa (Ramirez et al., 2014), centred.
soil_ph <- function() {
  soil <- readRDS(data_file("soil.rds"))
  x <- log(soil$counts + 1)
  with_zero_sum(sweep(x, 2, colMeans(x)), soil$ph - mean(soil$ph))
}

soil_class <- function() {
  soil <- soil_ph()
  c(with_zero_sum(soil$x, as.numeric(soil$y > median(soil$y))), family = "binomial")
}

# The paper's sparse fused lasso on 990 CGH values, with its two penalties equal.
cgh_sparse_fused <- function() {
  y <- scan(data_file("tumor.txt"), quiet = TRUE)
  list(x = NULL, y = y, D = rbind(differences(length(y), 1), Matrix::Diagonal(length(y))))
}

# A rising wave sampled at `n` points, to be fitted in order or with few changes of level or slope.
signal <- function(n, shape) {
  set.seed(1)
  time <- seq_len(n) / n
  rows <- switch(shape,
    isotonic = list(C = -differences(n, 1), d = numeric(n - 1)),
    fused = list(D = differences(n, 1)),
    trend = list(D = differences(n, 2))
  )
  c(list(x = NULL, y = noisy(4 * time + sin(6 * pi * time))), rows)
}

sparse_design <- function(intercept) {
  set.seed(1)
  x <- Matrix::rsparsematrix(1e4, 1e5, density = 0.001, rand.x = rnorm)
  y <- noisy(x[, 1:200] %*% rep(c(2, -2), 100))
  c(with_zero_sum(x, y), intercept = intercept)
}

# A zero-sum model with an intercept. A dense x is autoregressive along its columns, with
# correlation 0.5; with a `density` it is sparse.
regression <- function(n, p, family = "gaussian", alpha = 1, density = NULL) {
  is_dense <- is.null(density)
  if (is_dense) {
    x <- seeded_design(n, p)
    for (j in seq_len(p)[-1]) x[, j] <- 0.5 * x[, j - 1] + sqrt(0.75) * x[, j]
  } else {
    set.seed(1)
    x <- Matrix::rsparsematrix(n, p, density)
  }
  contrast <- function(size) as.vector(x[, sample(p, size)] %*% rep_len(c(1, -1), size))
  size <- if (is_dense) 20 else 200
  y <- switch(family,
    gaussian = unit_variance(contrast(size) + rnorm(n, sd = if (is_dense) 3 else 1)),
    binomial = rbinom(n, 1, plogis(contrast(size) * if (is_dense) 1 else 3)),
    poisson = rpois(n, exp(contrast(size) / 4)),
    multinomial = factor(max.col(replicate(5, contrast(6)) + rlogis(5 * n)))
  )
  c(with_zero_sum(x, y), intercept = TRUE, family = family, alpha = alpha)
}

# glmnet does this to y itself, which would change its elastic net.
unit_variance <- function(y) y / sqrt(mean((y - mean(y))^2))

# Counts in the hundreds of thousands, so that a Newton step from far away is a poor one.
large_counts <- function(n, p) {
  x <- seeded_design(n, p)
  y <- rpois(n, exp(12 + as.vector(x[, 1:20] %*% rep(c(0.25, -0.25), 10))))
  c(with_zero_sum(x, y), family = "poisson")
}

# Insurance claims by eight factors of 50 ordered levels. `fused` penalises their steps.
claims <- function(n, fused) {
  set.seed(1)
  blocks <- replicate(8, simplify = FALSE, {
    Matrix::sparseMatrix(seq_len(n), sample(50, n, TRUE), x = 1, dims = c(n, 50))[, -1]
  })
  x <- do.call(cbind, blocks)
  effects <- rep(c(0, 0.2, 0.4, 0.1, 0, -0.2, -0.3), each = 7, times = 8)
  args <- list(x = x, y = rpois(n, exp(as.vector(x %*% effects) - 2)), family = "poisson")
  if (fused) args$D <- Matrix::bdiag(rep(list(differences(50, 1)[, -1]), 8))
  args
}

# The fused lasso with a general design, whose coefficients are five flat pieces.
plateaus <- function(n, p, sparsity = 0) {
  x <- seeded_design(n, p)
  y <- noisy(x %*% rep(c(0, 1, 0, -1, 0), each = p / 5))
  D <- differences(p, 1)
  list(x = x, y = y, D = if (sparsity > 0) rbind(D, sparsity * Matrix::Diagonal(p)) else D)
}

# The ordered lasso with a general design.
rising <- function(n, p) {
  x <- seeded_design(n, p)
  beta <- sort(rnorm(p))
  list(x = x, y = noisy(x %*% beta), C = -differences(p, 1), d = numeric(p - 1))
}

# Each column of y mixes some of the same 22 signatures, in shares that are fitted on the simplex.
mixtures <- function(samples) {
  set.seed(1)
  signatures <- matrix(rexp(500 * 22), 500)
  amounts <- rexp(22 * samples)
  shares <- matrix(amounts * (runif(22 * samples) < 0.4) / 9, 22)
  y <- matrix(noisy(signatures %*% shares), 500)
  list(x = signatures, y = y, A = matrix(1, 1, 22), b = 1, lower = 0)
}

# A problem of the Maros-Meszaros set, posed as a constrained lasso at rho = 1.
standard <- function(name) {
  loadNamespace("Matrix")
  readRDS(data_file(file.path("maros-meszaros", paste0(name, ".rds"))))$args
}

# Where the lasso leaves zero: under one zero sum, under non-negativity, or without constraints.
rho_max <- function(args) {
  y <- if (is.factor(args$y)) diag(nlevels(args$y))[args$y, ] else cbind(args$y)
  if (!is.null(args$family)) y <- sweep(y, 2, colMeans(y))
  pull <- as.matrix(if (is.matrix(args$x)) crossprod(args$x, y) else Matrix::crossprod(args$x, y))
  if (!is.null(args$A)) {
    return(max(apply(pull, 2, function(class) diff(range(class)) / 2)))
  }
  if (is.null(args$C)) max(abs(pull)) else max(pull)
}

grid <- function(args, depth = 0.01) rho_max(args) * depth^seq(0, 1, length.out = 100)

# The grid that classo() chooses when there is no D.
default_grid <- function(args) {
  alpha <- if (is.null(args$alpha)) 1 else args$alpha
  grid(args, if (nrow(args$x) < ncol(args$x)) 1e-2 else 1e-4) / max(alpha, 1e-3)
}

# Shaped in place: matrix() would copy, and double the peak memory of the tall job.
seeded_design <- function(n, p) {
  set.seed(1)
  x <- rnorm(n * p)
  dim(x) <- c(n, p)
  x
}

noisy <- function(mean) as.vector(mean) + rnorm(length(mean))

with_zero_sum <- function(x, y) list(x = x, y = y, A = matrix(1, 1, ncol(x)), b = 0)

differences <- function(n, order) {
  stencil <- diff(diag(order + 1), differences = order)
  Matrix::bandSparse(n - order, n, k = 0:order, diagonals = lapply(stencil, rep, n - order))
}

data_file <- function(name) {
  path <- file.path(Sys.getenv("CONLASSO_DATA_DIR"), name)
  if (!file.exists(path)) {
    stop(errorCondition(paste("no", name, "in CONLASSO_DATA_DIR"), class = "bench_unavailable"))
  }
  path
}

# Twenty flat pieces, alone or on a ramp.
noisy_steps <- function(n, ramp = 0) {
  set.seed(1)
  noisy(rep(rnorm(20), each = n / 20)) + ramp * seq_len(n) / n
}

noisy_wave <- function(n) {
  set.seed(1)
  noisy(sin(seq_len(n) / (0.06 * n)))
}

# A disc and a brighter rectangle.
noisy_image <- function(side, seed = 1) {
  set.seed(seed)
  down <- seq_len(side) / side
  disc <- outer((down - 0.5)^2, (down - 1 / 3)^2, `+`) < 1 / 16
  as.vector(disc + 2 * outer(down > 0.7, down > 0.6)) + rnorm(side^2, sd = 0.5)
}

# A ramp whose level shifts every 100 points, so that a trend has thousands of knots.
rough_signal <- function(n) {
  set.seed(1)
  noisy(rep(rnorm(n / 100), each = 100) + seq(0, 5, length.out = n))
}

# A tall logistic model with four effects that sum to zero.
few_effects <- function(n, p) {
  x <- seeded_design(n, p)
  y <- rbinom(n, 1, plogis(as.vector(x[, 1:4] %*% c(1, -1, 0.5, -0.5))))
  c(with_zero_sum(x, y), family = "binomial")
}

# The same effects under noise with heavy tails, for the quantile loss.
heavy_tails <- function(n, p) {
  x <- seeded_design(n, p)
  y <- as.vector(x[, 1:4] %*% c(1, -1, 0.5, -0.5)) + rt(n, 3)
  c(with_zero_sum(x, y), family = "quantile")
}

# A curve in `v`, a line in `u`, and 100 regions with three different effects.
survey <- function(n) {
  set.seed(1)
  data <- data.frame(v = runif(n), u = rnorm(n), region = factor(sample(100, n, TRUE)))
  data$y <- noisy(4 * data$v + sin(6 * data$v) / 2 + data$u + as.integer(data$region) %% 3)
  data
}

package_data <- function(name, package) {
  if (!nzchar(system.file(package = package))) {
    stop(errorCondition(paste(package, "is not installed"), class = "bench_unavailable"))
  }
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found
}

# Which words each of 4,000 reviews of food has, and whether its score is below the top one.
reviews <- function() {
  data <- package_data("small_fine_foods", "modeldata")$training_data
  words <- lapply(strsplit(tolower(data$review), "[^a-z]+"), unique)
  all <- unlist(words)
  x <- Matrix::sparseMatrix(rep(seq_along(words), lengths(words)), match(all, unique(all)), x = 1)
  list(x = x, y = as.numeric(data$score) - 1, intercept = TRUE)
}

# Octane numbers from spectra at 401 wavelengths, with a penalty on differences of this order.
gasoline <- function(order) {
  data <- package_data("gasoline", "pls")$gasoline
  penalty <- conlasso::penalty_trend(401, order)
  list(x = unclass(data$NIR), y = data$octane, intercept = TRUE, D = penalty)
}

rotterdam <- function() {
  data <- survival::rotterdam
  columns <- c("year", "age", "meno", "grade", "nodes", "pgr", "er", "hormon", "chemo")
  list(x = as.matrix(data[columns]), y = survival::Surv(data$dtime, data$death), family = "cox")
}
