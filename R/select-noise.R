# The variance of the noise on a signal, from contrasts of neighbours in which the signal cancels.

# Up to this share of equal neighbours hardly moves the median of the differences.
few_ties <- 0.05

# Runs that are longer than this on average are the steps of a signal, not copies of a reading.
most_copies <- 8

has_identity_design <- function(problem) {
  x <- problem$x
  is.null(x) ||
    (nrow(x) == ncol(x) && all(Matrix::diag(x) == 1) && sum(x != 0) == nrow(x))
}

has_noise_variance <- function(problem) {
  dispersion <- family_of(problem)$dispersion
  is.null(dispersion$variance) && !isTRUE(dispersion$power != 1)
}

# The `variance` at weight 1, whether many neighbours are `tied`, and the `size` of the fit that
# reproduces the data. NULL unless the design is the identity and some additive noise shows.
signal_noise <- function(problem) {
  is_added <- has_noise_variance(problem)
  if (problem$nobs < 3 || !is_added || !has_identity_design(problem)) {
    return(NULL)
  }
  weights <- row_weights(problem)
  counted <- weights > 0
  center <- coefficient_center(problem, seq_len(problem$p))
  y <- (problem$y - (problem$offset %||% 0) - center)[counted]
  contrasts <- contrast_rows(problem$D, counted)
  noise <- neighbour_noise(y, weights[counted], contrasts)
  if (!is.null(noise) && is.null(problem$D) && noise$tied) {
    # The penalty itself says that rare values other than zero are the signal.
    noise$size <- sum(y != 0)
    if (noise$size <= length(y) / 10) {
      return(NULL)
    }
  }
  # A design that is written out is treated as a regression unless ties forbid it.
  if (is.null(problem$x) || isTRUE(noise$tied)) noise
}

neighbour_noise <- function(y, weights, contrasts) {
  readings <- distinct_readings(y)
  rows <- readings$rows
  density <- min(max(NROW(contrasts) / length(y), 1), 2)
  differences <- difference_matrix(length(rows), 0, NULL)
  noise <- contrast_noise(differences, y[rows], weights[rows], density)
  if (is.null(noise)) {
    return(NULL)
  }
  if (readings$copies > 1) {
    return(list(variance = readings$copies * noise$variance, tied = TRUE, size = noise$size))
  }
  if (NROW(contrasts) < 2) {
    return(noise)
  }
  # Signal that does not cancel only ever adds to an estimate.
  along_rows <- contrast_noise(contrasts, y, weights, density)
  if (is.null(along_rows) || along_rows$variance < noise$variance / 2) along_rows else noise
}

# The rows of D that sum to zero over observations with some weight.
contrast_rows <- function(D, counted) {
  if (is.null(D)) {
    return(NULL)
  }
  D <- Matrix::drop0(as_sparse(D))
  size <- Matrix::rowSums(abs(D))
  kept <- abs(Matrix::rowSums(D)) < 1e-10 * size & as.vector(abs(D) %*% as.double(!counted)) == 0
  D[kept, counted, drop = FALSE]
}

# The `rows` that hold a new reading, and the mean number of `copies` of each. Copies show as runs
# of a value that never comes again, or as runs whose lengths have a common factor.
distinct_readings <- function(y) {
  runs <- rle(y)
  size <- length(runs$lengths)
  if (size >= 20) {
    own <- runs$lengths[!runs$values %in% runs$values[duplicated(runs$values)]]
    copies <- mean(pmin(own, 2 * most_copies))
    if (length(own) > size / 2 && mean(own > 1) > 0.2 && copies <= most_copies) {
      return(list(rows = cumsum(runs$lengths), copies = copies))
    }
    inner <- runs$lengths[-c(1, size)]
    copies <- Find(function(k) all(inner %% k == 0), most_copies:2)
    if (!is.null(copies) && min(inner) == copies) {
      return(list(rows = seq(1, length(y), by = copies), copies = copies))
    }
  }
  list(rows = seq_along(y), copies = 1)
}

# `density` is the number of penalty rows for each observation: 1 on a line, 2 on a grid.
contrast_noise <- function(rows, y, weights, density) {
  spread <- sqrt(as.vector(rows^2 %*% (1 / weights)))
  z <- as.vector(rows %*% y) / spread
  rounding <- 1e-12 * as.vector(abs(rows) %*% abs(y)) / spread
  # Beside the larger differences, a far smaller one is as good as none.
  is_zero <- function(z) abs(z) <= pmax(rounding, 1e-3 * stats::quantile(abs(z), 0.9))
  if (mean(is_zero(z)) <= few_ties) {
    # A steady slope, as of a running total, makes differences equal to each other instead.
    z <- z - stats::median(z)
  }
  moving <- !is_zero(z)
  tied <- sum(!moving) > max(few_ties * length(z), 1)
  variance <- if (tied) tied_variance(rows != 0, z, moving, density) else stats::mad(z)^2
  if (variance > 0) list(variance = variance, tied = tied, size = sum(moving) + 1)
}

# `touches` says which observations each contrast `z` compares. Stretches that never move say
# nothing of the noise elsewhere, and jumps are signal, so the mean square leaves out both.
tied_variance <- function(touches, z, moving, density) {
  count_at <- function(contrasts) as.vector(Matrix::crossprod(touches, as.double(contrasts)))
  touching <- function(points) as.vector(touches %*% as.double(points)) > 0
  degree <- count_at(rep(TRUE, length(z)))
  # Noise sets a point apart from all its neighbours, and a jump from those on one side only.
  apart <- function(contrasts) degree > 0 & count_at(contrasts) == degree
  noisy <- apart(moving)
  if (sum(noisy) < 3) {
    return(0)
  }
  typical <- stats::median(abs(z[touching(noisy)]))
  large <- abs(z) > 3 * 1.4826 * typical
  # Many points that stand far apart are a noisier stretch, and a few are outliers.
  wild <- apart(large)
  jump <- (large & !(touching(wild) & sum(wild) >= max(5, sum(noisy) / 20))) |
    (abs(z) > 1.5 * typical & !touching(noisy) & mean(moving) < 0.25)
  kept <- touching(count_at(moving) > 0) & !jump
  # However rare, steps of one unit are noise: a value between two units has a variance up to 1/4.
  # With more penalty rows for each point, removing such a step costs the rest of the fit more.
  max(mean(z[kept]^2), density * typical^2 / 2)
}
