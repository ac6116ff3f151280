# Where the linear predictor of a family object is valid, and whether the loss is convex there.

# A fit this near an invalid predictor, in the predictor's units, is at the edge.
edge_distance <- 1e-4

# A mean below this share of those near the data has run off towards zero.
sunk_mean <- 1e-10

are_all_valid <- function(family, eta, mean = glm_mean(family, eta)) {
  (is.null(family$valideta) || isTRUE(family$valideta(eta))) &&
    is.finite(sum(mean)) &&
    (is.null(family$validmu) || isTRUE(family$validmu(mean))) &&
    # inverse.gaussian() calls every mean valid.
    (family$family != "inverse.gaussian" || min(mean, Inf) > 0)
}

# A family judges a whole vector at once, so the entries at fault are found by halving.
is_valid_predictor <- function(family, eta) {
  judge <- function(eta) {
    is_valid <- are_all_valid(family, eta)
    if (is_valid || length(eta) <= 1) {
      return(rep(is_valid, length(eta)))
    }
    first <- seq_len(length(eta) %/% 2)
    c(judge(eta[first]), judge(eta[-first]))
  }
  with_family_errors(judge(eta))
}

# A fit at the edge is valid as the core computed it, and can be just outside when it is computed
# again. Such a predictor is moved back.
within_rounding <- function(family, eta) {
  outside <- which(!is_valid_predictor(family, as.vector(eta)))
  rounding <- 1e-12 * max(abs(eta[is.finite(eta)]), 0)
  for (shift in c(-rounding, rounding)) {
    mended <- outside[is_valid_predictor(family, eta[outside] + shift)]
    eta[mended] <- eta[mended] + shift
    outside <- setdiff(outside, mended)
  }
  eta
}

# A function of a link at each value, with NaN where it refuses one, as the logit does beyond 1.
where_defined <- function(of, values) {
  tryCatch(of(values), error = function(error) {
    pass_time_limit(error)
    if (length(values) <= 1) {
      return(rep(NaN, length(values)))
    }
    first <- seq_len(length(values) %/% 2)
    c(where_defined(of, values[first]), where_defined(of, values[-first]))
  })
}

# Half way from the family's own starting values to their mean, which keeps clear of the edge.
valid_start <- function(family, y, weights) {
  own <- starting_means(family, y, weights)
  eta <- where_defined(family$linkfun, (own + stats::weighted.mean(own, weights)) / 2)
  valid <- is.finite(eta)
  valid[valid] <- is_valid_predictor(family, eta[valid])
  if (!any(valid)) {
    abort_input(c(
      "No mean near the response is valid for the {family$family} family with the
       {family$link} link.",
      i = "Check the response's sign and range, or use another link."
    ))
  }
  unname(replace(eta, !valid, stats::median(eta[valid])))
}

# The change of predictor that would take a typical mean to zero, or a probability to either end.
predictor_unit <- function(family, eta, law) {
  mean <- glm_mean(family, eta)
  if (family$link == "log" || has_stock_link(family, "log")) {
    return(1)
  }
  room <- if (has_binomial_variance(law)) pmin(mean, 1 - mean) else abs(mean)
  unit <- mean(room / abs(family$mu.eta(eta)))
  if (is.finite(unit) && unit > 0) unit else 1
}

# The curvature is linear in the response, so it is tried at the ends of its `span`, for means from
# far below the data's to far above.
is_convex_loss <- function(rows, span) {
  family <- rows$family
  typical <- glm_mean(family, stats::median(rows$start))
  means <- c(outer(10^seq(-3, 3, 0.25), c(typical, span)), stats::plogis(-6:6))
  is_share <- has_binomial_variance(rows$law) || is_binomial_family(family)
  eta <- where_defined(family$linkfun, if (is_share) stats::plogis(-6:6) else means)
  eta <- eta[is.finite(eta)]
  eta <- rep(eta[is_valid_predictor(family, eta)], each = 2)
  losses <- row_losses(family, rep_len(span, length(eta)), variance_law(family, span))
  # Far from the response, the rounding of a steep slope outweighs Fisher's weight.
  rounding <- curvature_rounding * fisher_weights(family, eta) +
    1e-12 * abs(losses$slope(eta)) / row_steps(rows, eta)
  !any(row_curvatures(rows, eta, losses) < -rounding, na.rm = TRUE)
}

# A path is followed along tangents that leave out negative curvature. Beyond this share of the
# positive curvature they go astray, and the curve itself may fold.
most_negative_curvature <- 0.02

# Refuses the path of a non-convex loss, unless a coarse grid finds it all but convex on the way.
check_convex_course <- function(problem, rho_end) {
  if (!isFALSE(problem$glm$is_convex)) {
    return(invisible())
  }
  rho <- solve_quietly(problem, 1, relative = TRUE)$rho * c(log_grid(1, 0.01, 12), 0)
  fit <- solve_quietly(problem, check_grid(pmax(rho, rho_end)))
  rows <- with_family_errors(glm_rows(problem))
  eta <- training_link(fit, locate_rho(fit, NULL))[rows$counted, , drop = FALSE]
  weights <- row_weights(problem)[rows$counted]
  is_bent <- apply(eta, 2, function(eta) {
    curvature <- weights * with_family_errors(row_curvatures(rows, eta))
    !isTRUE(sum(pmax(-curvature, 0)) <= most_negative_curvature * sum(pmax(curvature, 0)))
  })
  if (any(is_bent) && length(fit$rho) > 1) {
    abort_input(c(
      "The path cannot be followed: the loss is not convex near the fit at
       {.code rho = {format_number(fit$rho[is_bent][1])}}.",
      i = "Use {.fn classo}, which fits a grid of values of {.arg rho}, or a convex link."
    ))
  }
}

# What glm_rows() gives, with their `eta` at the first point in doubt or at the end. NULL without a
# family object.
doubtful_rows <- function(solution) {
  problem <- solution$problem
  if (!identical(problem$family, "glm")) {
    return(NULL)
  }
  rows <- with_family_errors(glm_rows(problem))
  entry <- c(which(solution$status != "optimal"), length(solution$rho))[1]
  c(rows, list(eta = training_link(solution, stored_entries(solution, entry))[rows$counted]))
}

# Whether some row has all but left the valid predictors.
is_at_edge <- function(solution) {
  rows <- doubtful_rows(solution)
  if (is.null(rows)) {
    return(FALSE)
  }
  near <- c(rows$eta - edge_distance * rows$unit, rows$eta + edge_distance * rows$unit)
  !with_family_errors(are_all_valid(rows$family, near))
}

# Under a squared variance the loss of a zero is the log of its mean, which has no lower bound.
has_sunk_zeros <- function(solution) {
  rows <- doubtful_rows(solution)
  if (!identical(rows$law$name, "squared") || !any(rows$y == 0)) {
    return(FALSE)
  }
  mean <- function(eta) glm_mean(rows$family, eta)
  min(mean(rows$eta[rows$y == 0])) < sunk_mean * min(mean(rows$start))
}

# Only the fitted rows were kept valid.
warn_invalid_predictions <- function(problem, eta) {
  if (problem$family != "glm") {
    return(invisible())
  }
  family <- glm_family(problem$glm)
  known <- which(is.finite(eta))
  rows <- unique(row(eta)[known][!is_valid_predictor(family, eta[known])])
  if (length(rows) > 0) {
    warn_conlasso("model", c(
      "The prediction for {count_of(length(rows), 'new row')} is not a valid mean of the
       {family$family} family.",
      x = "The first is row {min(rows)}. The {family$link} link allows that for new rows.",
      i = "Use a link that keeps every mean valid, as the log does for a positive response."
    ))
  }
}
