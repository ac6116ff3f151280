# What the whole curve would cost, from the problem's size alone, so that the same data give the
# same curve on any machine. The unit is about a second, and the factors are from the benchmark.

# Dearer curves than these are found in stages.
dear_seconds <- c(path = 0.35, grid = 1)

count_entries <- function(matrix) {
  as.double(length(if (isS4(matrix)) matrix@x else matrix))
}

# Such rows have kinks of their own, which can far outnumber the degrees of freedom.
has_many_rows <- function(problem) {
  NROW(problem$D) + NROW(problem$C) >= problem$p / 2
}

# The entries of the rows. A dense one costs a fraction of a sparse one.
row_entries <- function(problem) {
  rows <- Filter(Negate(is.null), list(problem$A, problem$C, problem$D))
  weigh <- function(part) min(count_entries(part), 4 * nrow(part) + prod(dim(part)) / 40)
  sum(vapply(rows, weigh, 0))
}

# That of one path.
path_seconds <- function(problem) {
  rank <- min(problem$nobs, problem$p)
  kinks <- 2 * (rank + NROW(problem$D) + NROW(problem$C))
  entries <- min(count_entries(problem$x), 4 * problem$p^2)
  1e-9 * kinks * (2e4 + 0.15 * rank^2 + 20 * problem$p + 0.02 * entries + 60 * row_entries(problem))
}

# A tall dense design is first reduced to a square one, which each stage would do again.
reduction_seconds <- function(problem) {
  is_reduced <- is.matrix(problem$x) && problem$n >= 4 * problem$p &&
    family_of(problem)$shape == "quadratic"
  if (is_reduced) 1e-9 * length(problem$x) * (2 + 0.04 * problem$p) else 0
}

# About so many stages are usual.
usual_stages <- 6

# Under a norm, each stage would make again the many pivots that move no coefficient.
is_dear <- function(seconds, kind, problem, design) {
  is.null(problem$norm_limit) &&
    seconds * (length(design$folds$parts) + 1) > dear_seconds[[kind]] &&
    seconds > usual_stages * reduction_seconds(problem)
}

is_dear_path <- function(problem, design) {
  !is.null(problem$x) && is_dear(path_seconds(problem), "path", problem, design)
}

is_dear_grid <- function(problem, design) {
  classes <- count_classes(problem)
  steps <- if (family_of(problem)$shape == "quadratic") 1 else 4
  rank <- if (is.null(problem$x)) 0 else classes * min(problem$nobs, problem$p)
  rows <- if (reduction_seconds(problem) > 0) problem$p else problem$n
  entries <- count_entries(problem$x) * rows / problem$n
  pass <- 0.6 * entries + 30 * (rows + problem$p) + 100 * row_entries(problem)
  is_dear(1e-7 * steps * (classes * pass + 0.005 * rank^3), "grid", problem, design)
}
