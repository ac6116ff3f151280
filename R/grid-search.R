# How far down a grid of rho need go, which a corrected AIC of the lasso tells without folds.
# `solve` is solve_grid() without a progress bar.

# The ratio of neighbouring values, and the most of them.
search_step <- 10^-0.1
most_search_steps <- 100

# So many values are fitted at a time. A fit that may come to reproduce the data gets dear quickly.
search_stages <- c(tall = 10, wide = 5)

# The criterion has clearly risen once it is this far above its least value, and has levelled off
# once it changes by less than this.
clear_rise <- 10
level_change <- 0.01

# Cross-validation of the lasso may prefer a rho that is so many values below the criterion's.
usual_margin <- 5

# The values from `top`, or from the lasso's own, to `margin` values beyond the criterion's best.
search_grid <- function(problem, solve, margin, top = NULL) {
  found <- search_lasso(problem, solve)
  top <- top %||% found$top
  if (top == 0) {
    return(0)
  }
  steps <- if (found$top > 0) round(log(found$best / top, search_step)) else search_stages[["tall"]]
  top * search_step^(0:(max(steps, search_stages[["wide"]]) + margin))
}

# The `top` of the grid, the `best` rho, and the best fit in which a candidate is not zero, as the
# `pilot`.
search_lasso <- function(problem, solve) {
  stage <- search_stages[[if (problem$p > problem$nobs / 2) "wide" else "tall"]]
  fit <- solve_from_top(problem, solve, search_step^(0:stage))
  top <- fit$rho[1]
  candidates <- is_candidate(problem)
  scores <- numeric()
  pilot <- list(score = Inf)
  repeat {
    own <- corrected_aic(fit)
    used <- replace(own, support_sizes(fit, candidates) == 0, Inf)
    if (min(used) < pilot$score) {
      pilot <- list(score = min(used), point = take_points(fit, which.min(used)))
    }
    scores <- c(scores, own)
    if (top == 0 || has_search_ended(scores, fit)) {
      break
    }
    start <- if (problem$alpha == 1) as.vector(fit$beta[, length(own)])
    fit <- solve(problem, min(fit$rho) * search_step^seq_len(stage), start = start)
  }
  best <- which(scores <= min(scores) + level_change)[1]
  list(top = top, best = top * search_step^(best - 1), pilot = pilot$point)
}

# At these `fractions` of the top of the default grid. The core would widen an elastic net's.
solve_from_top <- function(problem, solve, fractions) {
  if (problem$alpha == 1) {
    return(solve(problem, fractions, relative = TRUE))
  }
  top <- solve(problem, 1, relative = TRUE)
  set_fields(solve(problem, check_grid(top$rho * fractions)), top["rho_max"])
}

# A level stretch is no end while terms are left out, since a far weaker one may still enter.
has_search_ended <- function(scores, fit) {
  last <- length(scores)
  is_full <- max(fit$df) >= fit$problem$p * count_classes(fit$problem) - NROW(fit$problem$A)
  last > most_search_steps ||
    scores[last] > min(scores) + clear_rise ||
    !is.finite(scores[last]) ||
    (is_full && abs(scores[last] - scores[last - 1]) < level_change)
}

# Hurvich and Tsai's (1989) criterion at each point, which is infinite where that is in doubt.
corrected_aic <- function(points) {
  problem <- points$problem
  family <- family_of(problem)
  n <- family$count_values(problem)
  deviance <- deviance_at(points)
  power <- family$dispersion$power
  misfit <- if (is.null(power)) deviance else power * n * log(pmax(deviance, 1e-300))
  score <- misfit + 2 * points$df * n / pmax(n - points$df - 1, 0)
  replace(score, points$status != "optimal" | is.na(score), Inf)
}
