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

# Where the path leaves zero, under one zero sum or under non-negativity.
rho_max <- function(args) {
  y <- if (is.null(args$family)) args$y else args$y - mean(args$y)
  pull <- as.vector(crossprod(args$x, y))
  if (is.null(args$A)) max(pull) else diff(range(pull)) / 2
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
