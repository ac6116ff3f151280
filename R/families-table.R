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
  by_row <- rowSums(saturated_counts(trials * shares)) - saturated_counts(trials)
  sum((weights * by_row / trials)[weights > 0])
}

profile_log_lik <- function(problem, deviance, eta) {
  n <- problem$nobs
  (problem$log_weight - n * (log(2 * pi * deviance / n) + 1)) / 2
}

# `unit_deviance` is per observation, and `log_lik` maps the total deviance to the log-likelihood.
# Only a family object needs `eta` for that. A family that `is_binary` has two classes and one
# `eta`. Its `runaway` is the entry of `runaway_words` that says why it may have no finite optimum.
new_family <- function(
  label,
  read,
  unit_deviance,
  log_lik,
  mean = function(eta, problem) eta,
  intercept = TRUE,
  has_scale = FALSE,
  is_binary = FALSE,
  runaway = "classes",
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
    is_binary = is_binary,
    runaway = runaway,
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
      2 * binomial_divergence(problem$y, -log1p_exp(-eta), -log1p_exp(eta))
    },
    log_lik = function(problem, deviance, eta) {
      saturated_shares(problem, cbind(problem$y, 1 - problem$y)) - deviance / 2
    },
    mean = function(eta, problem) stats::plogis(eta),
    is_binary = TRUE,
    measures = c("class", "auc", "mse", "mae")
  ),
  poisson = new_family(
    "Poisson loss",
    read_counts,
    unit_deviance = function(problem, eta) 2 * count_divergence(problem$y, eta),
    log_lik = function(problem, deviance, eta) {
      sum(row_weights(problem) * saturated_counts(problem$y)) - deviance / 2
    },
    mean = function(eta, problem) exp(eta),
    runaway = "counts"
  ),
  multinomial = new_family(
    "multinomial loss",
    read_multinomial,
    unit_deviance = function(problem, eta) {
      y <- as.vector(whole_response(problem))
      log_shares <- log_softmax(with_reference(eta, problem), length(problem$classes))
      2 * Reduce(`+`, class_blocks(count_divergence(y, log_shares), length(problem$classes)))
    },
    log_lik = function(problem, deviance, eta) {
      saturated_shares(problem, whole_response(problem)) - deviance / 2
    },
    mean = function(eta, problem) exp(log_softmax(eta, length(problem$classes))),
    measures = c("class", "mse", "mae")
  ),
  cox = new_family(
    "Cox partial likelihood",
    read_survival,
    unit_deviance = NULL,
    log_lik = function(problem, deviance, eta) {
      cox_saturated(problem, row_weights(problem)) - deviance / 2
    },
    mean = function(eta, problem) exp(eta),
    intercept = FALSE,
    runaway = "events",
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
  ),
  # The expected loss is least at eta = 2 * p - 1, which gives the probability p.
  squared_hinge = new_family(
    "squared hinge loss",
    read_two_classes,
    unit_deviance = function(problem, eta) pmax(1 - (2 * problem$y - 1) * eta, 0)^2,
    log_lik = function(problem, deviance, eta) -deviance / 2,
    mean = function(eta, problem) pmin(pmax((eta + 1) / 2, 0), 1),
    is_binary = TRUE,
    measures = c("class", "auc", "mse", "mae")
  )
)

check_family <- function(family) {
  if (rlang::is_string(family, stats_families)) {
    family <- getExportedValue("stats", family)
  }
  if (is.function(family)) {
    family <- as_input_error(family(), "`family` is a function that does not give a family.")
  }
  if (inherits(family, "family")) {
    return(read_family_object(family))
  }
  if (!rlang::is_string(family, names(families))) {
    choices <- toString(dQuote(names(families), FALSE))
    abort_expected(family, "family", paste("a family object such as Gamma(), or one of", choices))
  }
  family
}

# The entry for what check_family() gives.
family_entry <- function(name, glm = attr(name, "glm")) {
  if (name == "glm") glm_entry(glm) else families[[name]]
}

family_of <- function(problem) {
  family_entry(problem$family, problem$glm)
}

weighted_totals <- function(values, weights) {
  counted <- weights > 0
  colSums(weights[counted] * values[counted, , drop = FALSE])
}

total_deviance <- function(problem, eta, weights = row_weights(problem)) {
  if (problem$family == "cox") {
    return(cox_deviance(problem, eta, weights))
  }
  weighted_totals(family_of(problem)$unit_deviance(problem, eta), weights)
}
