# Family objects, whose loss is half their deviance. A problem keeps what is known of one as `glm`:
# the `family` or the `recipe` that rebuilds it, its kind of `dispersion`, and whether it
# `is_convex`.

# The core has these losses itself.
built_in_links <- c(gaussian = "identity", binomial = "logit", poisson = "log")

# The other families of stats, which glm() also takes by name.
stats_families <- c("Gamma", "inverse.gaussian", "quasi", "quasibinomial", "quasipoisson")

family_functions <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")

# The name of the loss. The name "glm" carries the object along, until the problem is built.
read_family_object <- function(family) {
  if (inherits(family, "extended.family")) {
    abort_input(c(
      "{.arg family} has parameters of its own that only mgcv can estimate.",
      i = "Give a family in which they are fixed, such as {.code MASS::negative.binomial(theta)}."
    ))
  }
  is_usable <- function(name) {
    test <- if (name %in% family_functions) is.function else rlang::is_string
    is.list(family) && test(family[[name]])
  }
  lacking <- Filter(Negate(is_usable), c("family", "link", family_functions))
  if (length(lacking) > 0) {
    abort_input(c(
      "{.arg family} is not a whole family object: it lacks {.code {lacking}}.",
      i = "See {.fn stats::family} for what one holds."
    ))
  }
  recipe <- family_recipe(family)
  if (!is.null(recipe) && isTRUE(built_in_links[family$family] == family$link)) {
    return(family$family)
  }
  structure("glm", glm = list(family = if (is.null(recipe)) family, recipe = recipe))
}

# A family as stats makes it is stored by its names, so that a result holds no code. NULL for any
# other, and for one that has been edited.
family_recipe <- function(family) {
  if (!family$family %in% c(names(built_in_links), stats_families)) {
    return(NULL)
  }
  recipe <- list(name = family$family, arguments = c(link = family$link, variance = family$varfun))
  rebuilt <- tryCatch(follow_recipe(recipe), error = function(error) NULL)
  is_same <- function(name) is_same_code(family[[name]], rebuilt[[name]])
  if (all(vapply(family_functions, is_same, NA))) recipe
}

follow_recipe <- function(recipe) {
  do.call(getExportedValue("stats", recipe$name), as.list(recipe$arguments))
}

is_same_code <- function(first, second) {
  identical(first, second, ignore.environment = TRUE)
}

glm_family <- function(glm) {
  glm$family %||% follow_recipe(glm$recipe)
}

is_binomial_family <- function(family) {
  family$family %in% c("binomial", "quasibinomial")
}

# The entry that `families` would have for it.
glm_entry <- function(glm) {
  family <- glm_family(glm)
  new_family(
    paste0(
      family$family,
      " family, ",
      if (!is.null(family$varfun)) paste0("variance ", family$varfun, ", "),
      family$link,
      " link"
    ),
    function(y, arg) read_glm_response(y, arg, family),
    unit_deviance = glm_unit_deviance,
    log_lik = glm_log_lik,
    mean = function(eta, problem) glm_mean(family, as.vector(eta)),
    has_scale = !identical(glm$dispersion, "fixed"),
    is_binary = is_binomial_family(family),
    measures = c(if (is_binomial_family(family)) c("class", "auc"), "mse", "mae")
  )
}

read_glm_response <- function(y, arg, family) {
  if (is_binomial_family(family)) {
    return(read_binomial(y, arg))
  }
  refuse_survival(y, arg)
  # The family may know what to make of classes, or of two columns.
  made <- if ((is.factor(y) || NCOL(y) == 2) && !anyNA(y)) {
    tryCatch(initialize_family(family, y), error = function(error) NULL)
  }
  if (NCOL(made$y) == 1 && (is.numeric(made$y) || is.logical(made$y))) {
    trials <- if (NCOL(y) == 2) unname(check_numbers(made$weights, arg, 0))
    return(list(y = read_continuous(made$y, arg)$y, trials = trials))
  }
  y <- read_continuous(y, arg)$y
  context <- paste0("`", arg, "` does not suit the ", family$family, " family.")
  list(y = read_continuous(as_input_error(initialize_family(family, y), context)$y, arg)$y)
}

# Runs the family's `initialize` among the variables that glm.fit() has. An `etastart` keeps it from
# refusing a response at which the link is undefined, since other starting values are found here.
initialize_family <- function(family, y, weights = rep(1, NROW(y))) {
  size <- NROW(y)
  frame <- list(y = y, weights = weights, nobs = size, family = family, offset = numeric(size))
  frame[c("etastart", "mustart", "start")] <- list(numeric(size), NULL, NULL)
  frame <- list2env(frame, parent = asNamespace("stats"))
  suppressWarnings(eval(family$initialize, frame))
  mget(c("y", "weights", "mustart"), frame)
}

# What the data show of the family. `problem$glm` has only the family so far.
settle_glm <- function(problem) {
  family <- glm_family(problem$glm)
  counted <- row_weights(problem) > 0
  found <- with_family_errors({
    rows <- glm_rows(problem)
    check_family_slope(rows)
    span <- if (is.null(problem$responses)) rows$y else problem$responses$y[counted, ]
    list(dispersion = dispersion_kind(rows), is_convex = is_convex_loss(rows, range(span)))
  })
  if (!found$is_convex) {
    warn_conlasso("model", c(
      "The {family$link} link makes the loss of the {family$family} family non-convex.",
      x = "An answer that meets the KKT conditions may then be only a local optimum.",
      i = "The family's canonical link is convex, and so is the log link for counts and for
           {.fn Gamma}."
    ))
  }
  c(problem$glm, found)
}

# "fixed" at 1; "profiled" out of the likelihood; or "quasi", without a likelihood.
dispersion_kind <- function(rows) {
  family <- rows$family
  if (family$family %in% c("binomial", "poisson")) {
    return("fixed")
  }
  ones <- rep(1, length(rows$y))
  aic <- function(deviance) family$aic(rows$y, ones, family$linkinv(rows$start), ones, deviance)
  values <- if (is.function(family$aic)) c(aic(1), aic(2)) else NA
  if (anyNA(values)) "quasi" else if (values[1] == values[2]) "fixed" else "profiled"
}

lacks_likelihood <- function(problem) {
  identical(problem$glm$dispersion, "quasi")
}

# Infinite where the predictor is not valid, as it may be for rows that were not fitted.
glm_unit_deviance <- function(problem, eta) {
  family <- glm_family(problem$glm)
  valid <- is_valid_predictor(family, as.vector(eta))
  y <- rep_len(problem$y, length(eta))[valid]
  deviance <- array(Inf, dim(eta))
  if (any(valid)) {
    values <- with_family_errors(row_losses(family, y)$evaluate(eta[valid]))
    deviance[valid] <- 2 * values[seq_along(y)]
  }
  deviance
}

# As logLik() of a glm. A family's `aic` counts a dispersion that it estimates as a parameter.
glm_log_lik <- function(problem, deviance, eta) {
  family <- glm_family(problem$glm)
  if (lacks_likelihood(problem)) {
    return(rep(NA_real_, length(deviance)))
  }
  if (!is.null(problem$glm$recipe) && family$family %in% names(built_in_links)) {
    return(families[[family$family]]$log_lik(problem, deviance))
  }
  weights <- row_weights(problem)
  counted <- weights > 0
  trials <- (problem$trials %||% rep(1, problem$n))[counted]
  aic <- function(k) {
    mean <- family$linkinv(eta[counted, k])
    family$aic(problem$y[counted], trials, mean, weights[counted], deviance[k])
  }
  values <- with_family_errors(vapply(seq_along(deviance), aic, 0))
  (problem$glm$dispersion == "profiled") - values / 2
}

# The sum whose mean estimates the dispersion: Pearson's for a family object, as in summary.glm().
dispersion_sum <- function(solution, at) {
  problem <- solution$problem
  if (problem$family != "glm") {
    return(deviance_at(solution, at))
  }
  mean <- link_to_mean(problem, training_link(solution, at))
  variance <- glm_family(problem$glm)$variance(as.vector(mean))
  weighted_totals((problem$y - mean)^2 / variance, row_weights(problem))
}
