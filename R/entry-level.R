# How hard pure noise pulls on a penalised term.
#
# A *move* is a change of a term's coefficients that costs one unit of its penalty, such as a hinge
# at one knot of a trend. Noise pulls on a move in proportion to its *length*: the standard
# deviation of its column, once the term's unpenalised part is projected out. The term enters when
# the largest of those pulls passes rho.
#
# The *noise* of a term is a list of those `lengths`, the `angles` between each move and the nearest
# longer one, and the `scale` of its penalised quantities.

new_noise <- function(lengths, angles = pi / 2, scale = max(lengths, 0)) {
  list(lengths = lengths, angles = rep_len(angles, length(lengths)), scale = scale)
}

# So many moves stand for all those of a sequence, and so many of the longest have their angles
# measured.
most_moves <- 64

# Evenly spaced numbers from 1 to `count`.
some_moves <- function(count) {
  unique(round(seq(1, count, length.out = min(count, most_moves))))
}

# `moves` and the unpenalised directions `free` have a row for each column of `x`. `rows` is the
# term's penalty.
noise_of_moves <- function(x, weights, rows, moves, free = NULL) {
  costs <- as.vector(Matrix::colSums(abs(rows %*% moves)))
  shares <- weights / sum(weights)
  gram <- Matrix::crossprod(sqrt(shares) * x)
  curved <- if (is.matrix(moves)) as.matrix(gram %*% moves) else gram %*% moves
  means <- as.vector(shares %*% x)
  # The moves' products with an orthonormal basis of the constant and the free directions.
  fixed <- as.matrix(means %*% moves)
  if (length(free) > 0) {
    basis <- qr(centre_columns(as.matrix(x %*% free), shares)$centred)
    kept <- seq_len(basis$rank)
    free <- free[, basis$pivot[kept], drop = FALSE]
    products <- as.matrix(Matrix::crossprod(free, curved)) - crossprod(means %*% free, fixed)
    solved <- if (basis$rank > 0) forwardsolve(t(qr.R(basis)), products, basis$rank)
    fixed <- rbind(fixed, solved)
  }
  squares <- Matrix::colSums(moves * curved)
  variances <- squares - colSums(fixed^2)
  seen <- which(costs > 1e-8 * max(costs) & variances > 1e-12 * squares)
  lengths <- sqrt(variances[seen]) / costs[seen]
  seen <- seen[order(-lengths)]
  top <- utils::head(seen, most_moves)
  products <- Matrix::crossprod(moves[, top, drop = FALSE], curved[, top, drop = FALSE])
  covariance <- as.matrix(products) - crossprod(fixed[, top, drop = FALSE])
  noise_of_covariance(sort(lengths, decreasing = TRUE), covariance)
}

# `lengths` are in decreasing order, and `covariance` is that of the first of those moves.
noise_of_covariance <- function(lengths, covariance) {
  angles <- rep(pi / 2, length(lengths))
  if (length(lengths) > 1) {
    nearness <- abs(stats::cov2cor(covariance)) * lower.tri(covariance)
    nearest <- nearness[cbind(seq_len(nrow(nearness)), max.col(nearness, "first"))]
    angles[seq_along(nearest)] <- acos(pmin(nearest, 1))
  }
  new_noise(lengths, angles)
}

# The standard deviation of the one column that noise of size 1 would bring in with the same
# `chance`, at the same rho. Each move adds its own chance to pass a level, or the smaller chance
# that the level is crossed between it and its neighbour.
entry_level <- function(noise, chance) {
  longest <- max(noise$lengths, 0)
  single <- stats::qnorm(chance / 2, lower.tail = FALSE)
  if (length(noise$lengths) < 2 || longest == 0) {
    return(longest)
  }
  excess <- function(level) {
    z <- level * longest / noise$lengths
    own <- 2 * stats::pnorm(-z)
    crossing <- ifelse(noise$angles < pi / 2, noise$angles / pi * exp(-z^2 / 2), Inf)
    log1p(-chance) - sum(log1p(-pmin(own, crossing)))
  }
  longest * stats::uniroot(excess, c(0.99 * single, 10), tol = 1e-12)$root / single
}
