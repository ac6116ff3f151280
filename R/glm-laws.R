# The deviances of the common variance functions, in forms that keep their digits. A family's own
# `dev.resids` subtracts terms of the size of the response, which can be far larger than the result.

# A law is a variance function with its deviance. `half_deviance(y)` gives a function of the means
# and of their logarithms, for a response within `range`.
new_law <- function(name, variance, half_deviance, range = c(0, Inf), ...) {
  list(name = name, variance = variance, half_deviance = half_deviance, range = range, ...)
}

binomial_law <- function() {
  half_deviance <- function(y) {
    function(mean, log_mean) binomial_divergence(y, log_mean, log(-expm1(log_mean)))
  }
  new_law("binomial", function(mean) mean * (1 - mean), half_deviance, c(0, 1))
}

constant_law <- function() {
  half_deviance <- function(y) function(mean, log_mean) (y - mean)^2 / 2
  new_law("constant", function(mean) 1, half_deviance, c(-Inf, Inf))
}

# From a power of 2 on, a response of zero has no finite deviance. At 2 its loss is still finite,
# but for a constant.
power_law <- function(power) {
  growth <- function(rate, log_ratio) {
    if (rate == 0) {
      return(log_ratio)
    }
    if (rate == 1) expm1(log_ratio) else expm1(rate * log_ratio) / rate
  }
  at_zero <- function(log_mean) {
    if (power < 2) exp((2 - power) * log_mean) / (2 - power) else if (power == 2) log_mean else Inf
  }
  half_deviance <- function(y) {
    size <- y^(2 - power)
    log_y <- log(y)
    zeros <- which(y == 0)
    function(mean, log_mean) {
      log_ratio <- log_mean - log_y
      values <- size * (growth(2 - power, log_ratio) - growth(1 - power, log_ratio))
      replace(values, zeros, at_zero(log_mean[zeros]))
    }
  }
  name <- if (isTRUE(power == 2)) "squared" else "power"
  new_law(name, function(mean) mean^power, half_deviance)
}

# For counts up to this size the usual formula keeps its digits, and takes a third of the time.
largest_plain_count <- 1e4

# Its deviance is that of `y` successes and `theta` failures.
negative_binomial_law <- function(theta) {
  half_deviance <- function(y) {
    if (max(y) >= 1 && max(y) + theta <= largest_plain_count) {
      saturated <- x_log_x(y)
      total <- y + theta
      return(function(mean, log_mean) {
        saturated - y * log_mean + total * log((mean + theta) / total)
      })
    }
    zeros <- which(y == 0)
    function(mean, log_mean) {
      excess <- (mean - y) / (mean + theta)
      ratio <- (y + theta) / (mean + theta)
      successes <- y * exp_excess(log_near_one(mean * ratio / y, theta * excess / y))
      values <- successes + theta * exp_excess(log_near_one(ratio, -excess))
      replace(values, zeros, theta * log1p(mean[zeros] / theta))
    }
  }
  new_law("negative binomial", function(mean) mean + mean^2 / theta, half_deviance, theta = theta)
}

# The law that a family follows on the response `y`, or NULL. It is told by the values of the
# family's functions, since a name says nothing of an edited family and little of a quasi one.
variance_law <- function(family, y) {
  answer <- function(expr, otherwise) tryCatch(suppressWarnings(expr), error = otherwise)
  failed <- function(error) {
    pass_time_limit(error)
    NA
  }
  variance <- function(mean) answer(family$variance(mean)[1], failed)
  laws <- list(
    binomial_law(),
    constant_law(),
    power_law(-answer(log2(variance(0.5)), failed)),
    negative_binomial_law(2^120 / (variance(2^60) - 2^60))
  )
  suits <- function(law) min(y) >= law$range[1] && max(y) <= law$range[2]
  Find(function(law) isTRUE(answer(suits(law) && follows_law(family, law), failed)), laws)
}

# Variances are compared over many powers of ten, and deviances only where nothing cancels.
follows_law <- function(family, law) {
  agree <- function(own, exact, tolerance) all(abs(own / exact - 1) <= tolerance)
  means <- c(2^c(-60, -20, -5, -1, 1, 5, 10, 20, 60), 0.999)
  means <- means[means < law$range[2]]
  y <- if (law$name == "binomial") c(0, 0.3, 1) else c(1, 3, 40)
  near <- if (law$name == "binomial") c(0.4, 0.9, 0.01) else c(20, 0.1, 30)
  own <- function() family$dev.resids(y, near, rep(0.5, 3))
  agree(family$variance(means), law$variance(means), 1e-12) &&
    agree(own(), law$half_deviance(y)(near, log(near)), 1e-4)
}

has_binomial_variance <- function(law) {
  identical(law$name, "binomial")
}

# Half of each row's deviance, as a function of the means and of their logarithms.
half_deviance <- function(family, y, law) {
  if (is.null(law)) {
    halves <- rep(0.5, length(y))
    return(function(mean, log_mean) family$dev.resids(y, mean, halves))
  }
  exact <- law$half_deviance(y)
  constants <- deviance_constants(family, y, law)
  function(mean, log_mean) exact(mean, log_mean) + constants
}

# What a family adds to its law's deviance. Families differ on a count that is a fraction of one,
# and on a zero that has no deviance of its own.
deviance_constants <- function(family, y, law) {
  rows <- which(y >= 0 & y < 1 & (y > 0 | law$name == "squared"))
  if (length(rows) == 0 || !law$name %in% c("squared", "negative binomial")) {
    return(0)
  }
  mean <- ifelse(y[rows] > 0, y[rows], 100)
  own <- family$dev.resids(y[rows], mean, rep(0.5, length(rows)))
  replace(numeric(length(y)), rows, own - law$half_deviance(y[rows])(mean, log(mean)))
}
