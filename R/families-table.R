# What R needs to know about each loss. The core does the fitting.
#
# `eta` always has one column per value of rho; for the multinomial family each column stacks the
# classes one after another.

class_blocks <- function(values, n_classes) {
  n <- nrow(values) / n_classes
  lapply(seq_len(n_classes), function(class) values[(class - 1) * n + seq_len(n), , drop = FALSE])
}

log_softmax <- function(eta, n_classes) {
  blocks <- class_blocks(eta, n_classes)
  top <- Reduce(pmax, blocks)
  log_total <- log(Reduce(`+`, lapply(blocks, function(block) exp(block - top))))
  do.call(rbind, lapply(blocks, function(block) block - top - log_total))
}

# The log-likelihood of a fit that reproduces `shares` exactly. As in glm(), fractions without
# counts take their numbers of trials from the weights.
saturated_shares <- function(problem, shares) {
  weights <- row_weights(problem)
  trials <- problem$trials %||% if (all(shares %in% 0:1)) rep(1, problem$n) else weights
  orderings <- lgamma(trials + 1) - rowSums(lgamma(trials * shares + 1))
  sum((weights * (rowSums(x_log_x(shares)) + orderings / trials))[weights > 0])
}

profile_log_lik <- function(problem, deviance) {
  n <- problem$nobs
  (problem$log_weight - n * (log(2 * pi * deviance / n) + 1)) / 2
}

# `unit_deviance` is per observation, and `log_lik` maps the total deviance to the log-likelihood.
new_family <- function(
  label,
  read,
  unit_deviance,
  log_lik,
  mean = function(eta, n_classes) eta,
  intercept = TRUE,
  has_scale = FALSE,
  measures = c("mse", "mae")
) {
  list(
    label = label,
    read = read,
    unit_deviance = unit_deviance,
    log_lik = log_lik,
    mean = mean,
    intercept = intercept,
    has_scale = has_scale,
    measures = c("deviance", measures)
  )
}

families <- list(
  gaussian = new_family(
    "squared loss",
    read_continuous,
    unit_deviance = function(problem, eta) (problem$y - eta)^2,
    log_lik = profile_log_lik,
    intercept = FALSE,
    has_scale = TRUE
  ),
  binomial = new_family(
    "logistic loss",
    read_binomial,
    unit_deviance = function(problem, eta) {
      y <- problem$y
      2 * (y * log1p_exp(-eta) + (1 - y) * log1p_exp(eta) + x_log_x(y) + x_log_x(1 - y))
    },
    log_lik = function(problem, deviance) {
      saturated_shares(problem, cbind(problem$y, 1 - problem$y)) - deviance / 2
    },
    mean = function(eta, n_classes) stats::plogis(eta),
    measures = c("class", "auc", "mse", "mae")
  ),
  poisson = new_family(
    "Poisson loss",
    read_counts,
    unit_deviance = function(problem, eta) {
      2 * (x_log_x(problem$y) - problem$y * (eta + 1) + exp(eta))
    },
    log_lik = function(problem, deviance) {
      y <- problem$y
      sum(row_weights(problem) * (x_log_x(y) - y - lgamma(y + 1))) - deviance / 2
    },
    mean = function(eta, n_classes) exp(eta)
  ),
  multinomial = new_family(
    "multinomial loss",
    read_multinomial,
    unit_deviance = function(problem, eta) {
      y <- as.vector(problem$y)
      terms <- x_log_x(y) - y * log_softmax(eta, count_classes(problem))
      2 * Reduce(`+`, class_blocks(terms, count_classes(problem)))
    },
    log_lik = function(problem, deviance) saturated_shares(problem, problem$y) - deviance / 2,
    mean = function(eta, n_classes) exp(log_softmax(eta, n_classes)),
    measures = c("class", "mse", "mae")
  ),
  cox = new_family(
    "Cox partial likelihood",
    read_survival,
    unit_deviance = NULL,
    log_lik = function(problem, deviance) {
      cox_saturated(problem, row_weights(problem)) - deviance / 2
    },
    mean = function(eta, n_classes) exp(eta),
    intercept = FALSE,
    measures = "concordance"
  ),
  huber = new_family(
    "Huber loss",
    read_continuous,
    unit_deviance = function(problem, eta) {
      size <- abs(problem$y - eta)
      size^2 - pmax(size - problem$huber_delta, 0)^2
    },
    log_lik = profile_log_lik,
    has_scale = TRUE
  )
)

check_family <- function(family) {
  if (is.function(family)) {
    family <- as_input_error(family(), "`family` is a function that does not give a family.")
  }
  if (inherits(family, "family")) {
    links <- c(gaussian = "identity", binomial = "logit", poisson = "log")
    if (!isTRUE(links[family$family] == family$link)) {
      abort_input(c(
        "The {family$family} family with the {family$link} link is not available.",
        i = "Use {.fn {names(links)}} with their default links, or name a family."
      ))
    }
    family <- family$family
  }
  check_choice(family, "family", names(families))
}

weighted_totals <- function(values, weights) {
  counted <- weights > 0
  colSums(weights[counted] * values[counted, , drop = FALSE])
}

total_deviance <- function(problem, eta, weights = row_weights(problem)) {
  if (problem$family == "cox") {
    return(cox_deviance(problem, eta, weights))
  }
  weighted_totals(families[[problem$family]]$unit_deviance(problem, eta), weights)
}
