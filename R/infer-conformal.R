# Full conformal prediction: the responses that a new row could have without its residual, in the
# fit that includes it, being among the largest.

# A matrix of `fit`, `lwr` and `upr`, with a row for each of `newx`.
predict_conformal <- function(solution, newx, rho, level, newoffset = NULL, newweights = NULL) {
  model <- inference_model(solution, rho)
  problem <- model$problem
  check_exchangeable(problem, newx)
  level <- check_level(level)
  rows <- read_new_rows(solution$problem, newx, newoffset)
  size <- nrow(rows$x)
  rows$weights <- read_new_weights(problem, newweights, size)
  fit <- exact_fit(model)
  rows$predicted <- as.vector(link_at(fit, locate_rho(fit, NULL), rows$x, rows$offset))
  rows$predicted[rows$incomplete] <- NA
  values <- matrix(NA_real_, size, 3, dimnames = list(rownames(rows$x), c("fit", "lwr", "upr")))
  values[, "fit"] <- rows$predicted
  known <- which(is.finite(rows$predicted))
  if (length(known) > 0) {
    values[known, -1] <- conformal_hulls(conformal_sets(fit, rows, known, level), known, fit$rho)
  }
  values
}

check_exchangeable <- function(problem, newx) {
  if (problem$kind == "moments") {
    abort_input(c(
      "Conformal intervals compare the residuals of rows, which a fit to moments does not hold.",
      i = "Fit the rows themselves, or take a quantile of the absolute errors on held-out rows."
    ))
  }
  if (is_signal(problem)) {
    abort_input(c(
      "Conformal intervals need new rows that are drawn like the fitted ones, which the points of a
       signal are not.",
      i = "If the positions were drawn at random, fit {.code y ~ term_trend(position, knots = )}.",
      i = "For intervals for the signal itself, use {.fn classo_infer}."
    ))
  }
  if (is.null(newx)) {
    abort_input("Conformal intervals are for new rows: give them as {.arg newx} or {.arg newdata}.")
  }
}

read_new_weights <- function(problem, newweights, size) {
  if (is.null(newweights)) {
    common <- setdiff(problem$weights %||% 1, 0)
    if (length(common) > 1) {
      abort_input("The fit has unequal weights, so give the new rows theirs as {.arg newweights}.")
    }
    return(rep(common, size))
  }
  newweights <- check_numbers(newweights, "newweights")
  refuse_entries(newweights, newweights <= 0, "newweights", "be positive")
  unname(check_length(newweights, "newweights", size, "new row", recycle = TRUE))
}

# The set of each of the `known` rows, as intervals with their `owner`, and whether it
# `is_certified`.
conformal_sets <- function(fit, rows, known, level) {
  problem <- fit$problem
  # The allowance keeps a product that is a whole number, but for rounding, from falling short of
  # it.
  rank <- floor((1 - level) * (problem$nobs + 1) + 1e-9)
  if (rank == 0) {
    warn_conlasso("model", c(
      "With {count_of(problem$nobs, 'observation')}, intervals at this level are unbounded.",
      i = "The highest {.arg level} that bounds them is {problem$nobs} / {problem$nobs + 1}."
    ))
    ends <- rep(Inf, length(known))
    return(list(owner = seq_along(known), lower = -ends, upper = ends, is_certified = ends > 0))
  }
  details <- list(
    columns = Matrix::t(rows$x[known, , drop = FALSE]),
    rho = fit$rho,
    beta = fit_beta(fit),
    offset = rows$offset[known] %||% numeric(length(known)),
    weights = rows$weights[known],
    predicted = rows$predicted[known],
    rank = rank
  )
  run_core(problem, function(control) core_infer(problem, "conformal", details, control))
}

conformal_hulls <- function(sets, known, rho) {
  owner <- factor(sets$owner, seq_along(known))
  hulls <- cbind(tapply(sets$lower, owner, min), tapply(sets$upper, owner, max))
  hulls[!sets$is_certified, ] <- NA
  doubtful <- cli::cli_vec(known[is.na(hulls[, 1])], list("vec-trunc" = 6))
  if (length(doubtful) > 0) {
    warn_conlasso(
      "accuracy",
      c(
        "There is no certified interval for new {cli::qty(length(doubtful))}row{?s} {doubtful}.",
        accuracy_causes$inaccurate
      ),
      rho = rho
    )
  }
  hulls
}
