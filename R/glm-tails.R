# The binomial loss under R's links, from the tails of their distributions. The links themselves
# lose the digits of an unlikely outcome, and then cut it off, which would cap its loss.

# A tail gives the `loss`, which is minus the log of an outcome's probability, and its `slope`. Its
# `curvature` comes from `eta` and that slope.
new_tail <- function(evaluate, curvature) {
  list(evaluate = evaluate, curvature = curvature)
}

# `decay` is the rate at which the log of the density falls.
success_tail <- function(log_cdf, log_density, decay) {
  new_tail(
    function(eta) {
      loss <- -log_cdf(eta)
      list(loss = loss, slope = -exp(log_density(eta) + loss))
    },
    function(eta, slope) slope * (slope - decay(eta))
  )
}

# The tail of a success, and that of a failure unless it is a success at `-eta`.
binomial_tails <- list(
  logit = list(new_tail(
    function(eta) {
      odds <- exp(-eta)
      loss <- if (isTRUE(max(odds) < Inf)) log1p(odds) else log1p_exp(-eta)
      list(loss = loss, slope = -1 / (1 + 1 / odds))
    },
    function(eta, slope) -slope / (1 + exp(-eta))
  )),
  probit = list(success_tail(
    function(eta) stats::pnorm(eta, log.p = TRUE),
    function(eta) -0.5 * (eta * eta + log(2 * pi)),
    identity
  )),
  cauchit = list(success_tail(
    function(eta) stats::pcauchy(eta, log.p = TRUE),
    function(eta) -log(pi * (1 + eta * eta)),
    function(eta) 2 * eta / (1 + eta * eta)
  )),
  cloglog = list(
    success_tail(function(eta) log(-expm1(-exp(eta))), function(eta) eta - exp(eta), expm1),
    new_tail(function(eta) list(loss = exp(eta), slope = exp(eta)), function(eta, slope) slope)
  )
)

# What row_losses() gives.
tail_losses <- function(tails, y) {
  if (length(tails) == 1 && all(y %in% 0:1)) {
    return(signed_losses(tails[[1]], 2 * y - 1))
  }
  rows <- list(which(y > 0), which(y < 1))
  shares <- list(y[rows[[1]]], 1 - y[rows[[2]]])
  failure <- if (length(tails) == 1) signed_losses(tails[[1]], -1) else signed_losses(tails[[2]], 1)
  sides <- list(signed_losses(tails[[1]], 1), failure)
  # Where a row has both outcomes, each side gives its own divergence, so that nothing cancels.
  divergence <- function(own, log_share) {
    both <- which(y[own] > 0 & y[own] < 1)
    log_share <- log_share[own][both]
    function(values) replace(values, both, exp_excess(-values[both] - log_share))
  }
  divergences <- Map(divergence, rows, list(log(y), log1p(-y)))
  mix <- function(part, count) {
    places <- lapply(rows, function(own) c(own, if (count == 2) own + length(y)))
    function(eta) {
      total <- numeric(count * length(y))
      for (side in which(lengths(rows) > 0)) {
        values <- sides[[side]][[part]](eta[rows[[side]]])
        values <- if (part == "evaluate") divergences[[side]](values) else values
        total[places[[side]]] <- total[places[[side]]] + shares[[side]] * values
      }
      total
    }
  }
  list(evaluate = mix("evaluate", 2), slope = mix("slope", 1), curvature = mix("curvature", 1))
}

signed_losses <- function(tail, sign) {
  list(
    evaluate = function(eta) {
      parts <- tail$evaluate(sign * eta)
      c(parts$loss, sign * parts$slope)
    },
    slope = function(eta) sign * tail$evaluate(sign * eta)$slope,
    curvature = function(eta) tail$curvature(sign * eta, tail$evaluate(sign * eta)$slope)
  )
}
