# The quality of an answer, from its coefficients alone. `beta` has a column for each `rho`, laid
# out as solvers.R says. If y is a matrix, each column of `beta` has its own response.

glmnet <- module("glmnet")

or_else <- function(value, default) if (is.null(value)) default else value

times <- function(rows, beta) if (is.null(rows)) beta else as.matrix(rows %*% beta)

# The response, `slopes` and linear predictor `eta` of each class. Most families have one.
split_classes <- function(args, beta) {
  y <- args$y
  responses <- if (is.factor(y)) lapply(levels(y), function(level) 1 * (y == level)) else list(y)
  size <- nrow(beta) / length(responses)
  lapply(seq_along(responses), function(k) {
    slopes <- beta[(k - 1) * size + seq_len(size), , drop = FALSE]
    intercept <- 0
    if (glmnet$has_intercept(args)) {
      intercept <- rep(slopes[1, ], each = NROW(y))
      slopes <- slopes[-1, , drop = FALSE]
    }
    list(y = responses[[k]], slopes = slopes, eta = times(args$x, slopes) + intercept)
  })
}

over <- function(classes, of, combine = `+`) Reduce(combine, lapply(classes, of))

log_normaliser <- function(classes) {
  top <- over(classes, function(class) class$eta, pmax)
  top + log(over(classes, function(class) exp(class$eta - top)))
}

# Half the deviance, which is never negative, so that a relative gap means something.
loss <- function(args, classes) {
  y <- classes[[1]]$y
  eta <- classes[[1]]$eta
  colSums(switch(glmnet$family_of(args),
    gaussian = (y - eta)^2 / 2,
    huber = ((y - eta)^2 - pmax(abs(y - eta) - args$huber_delta, 0)^2) / 2,
    binomial = log1p(exp(eta)) - y * eta,
    poisson = exp(eta) - y - y * (eta - log(y + (y == 0))),
    multinomial = log_normaliser(classes) - over(classes, function(class) class$y * class$eta)
  ))
}

# The objective at each rho, and the worst breach of a constraint.
constrained <- function(args, rho, beta) {
  alpha <- glmnet$alpha_of(args)
  classes <- split_classes(args, beta)
  penalty <- over(classes, function(class) {
    terms <- times(args$D, class$slopes)
    colSums(or_else(args$penalty_factor, 1) * (alpha * abs(terms) + (1 - alpha) / 2 * terms^2))
  })
  breach <- function(class) {
    max(
      0, args$lower - class$slopes, class$slopes - args$upper,
      if (!is.null(args$A)) abs(times(args$A, class$slopes) - args$b),
      if (!is.null(args$C)) times(args$C, class$slopes) - args$d
    )
  }
  zero <- matrix(0, nrow(beta), NCOL(args$y))
  list(
    objective = loss(args, classes) + rho * penalty,
    null_objective = mean(loss(args, split_classes(args, zero))),
    violation = over(classes, breach, max)
  )
}

# The KKT residual of the plain lasso or elastic net, at the rho where it is worst. It is relative
# to the largest entry of the loss's gradient at the start of the path.
unconstrained <- function(args, rho, beta) {
  alpha <- glmnet$alpha_of(args)
  family <- glmnet$family_of(args)
  classes <- split_classes(args, beta)
  shift <- if (family == "multinomial") log_normaliser(classes) else 0
  link_inverse <- switch(family, gaussian = identity, binomial = plogis, exp)
  pull <- function(residuals) as.matrix(Matrix::crossprod(args$x, residuals))
  parts <- lapply(classes, function(class) {
    residuals <- class$y - link_inverse(class$eta - shift)
    gradient <- -pull(residuals)
    slopes <- class$slopes
    weight <- rep(rho, each = nrow(slopes))
    smooth <- gradient + (1 - alpha) * weight * slopes
    excess <- pmax(abs(smooth + alpha * weight * sign(slopes)) - alpha * weight * (slopes == 0), 0)
    intercept <- glmnet$has_intercept(args)
    c(
      excess = max(excess, intercept * abs(colSums(residuals))),
      size = max(abs(pull(class$y - intercept * mean(class$y))))
    )
  })
  worst <- do.call(pmax, parts)
  list(unconstrained_kkt = worst[["excess"]] / worst[["size"]])
}
