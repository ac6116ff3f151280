# Where the linear predictor of a family object is valid, and whether the loss is convex there.

# A fit this near an invalid predictor, in the predictor's units, is at the edge.
edge_distance <- 1e-4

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

# Half way from the family's own starting values to their mean, which keeps clear of the edge.
valid_start <- function(family, y, weights) {
  own <- initialize_family(family, y, weights)$mustart %||% y
  eta <- family$linkfun((own + stats::weighted.mean(own, weights)) / 2)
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
predictor_unit <- function(family, eta) {
  mean <- glm_mean(family, eta)
  if (family$link == "log") {
    return(1)
  }
  room <- if (is_binomial_family(family)) pmin(mean, 1 - mean) else abs(mean)
  unit <- mean(room / abs(family$mu.eta(eta)))
  if (is.finite(unit) && unit > 0) unit else 1
}

# The curvature is linear in the response, so it is tried at the ends of its `span`, for means from
# far below the data's to far above.
is_convex_loss <- function(rows, span) {
  family <- rows$family
  typical <- glm_mean(family, stats::median(rows$start))
  means <- c(outer(10^seq(-3, 3, 0.25), c(typical, span)), stats::plogis(-6:6))
  eta <- family$linkfun(if (is_binomial_family(family)) stats::plogis(-6:6) else means)
  eta <- eta[is.finite(eta)]
  eta <- rep(eta[is_valid_predictor(family, eta)], each = 2)
  losses <- row_losses(family, rep_len(span, length(eta)))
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

# Whether some row has all but left the valid predictors, at the first point in doubt or at the end.
is_at_edge <- function(solution) {
  problem <- solution$problem
  if (!identical(problem$family, "glm")) {
    return(FALSE)
  }
  rows <- with_family_errors(glm_rows(problem))
  entry <- c(which(solution$status != "optimal"), length(solution$rho))[1]
  eta <- training_link(solution, stored_entries(solution, entry))[rows$counted]
  near <- c(eta - edge_distance * rows$unit, eta + edge_distance * rows$unit)
  !with_family_errors(are_all_valid(rows$family, near))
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
