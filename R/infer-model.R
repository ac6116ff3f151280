# The one fit that inference is about, from whatever the user passed.

# The `solution`, its `problem` in the user's coordinates, one `rho`, and what that was `chosen_by`.
inference_model <- function(object, rho) {
  chosen_by <- NULL
  if (inherits(object, "classo_choice")) {
    check_format(object)
    chosen_by <- choice_rule(object, rho)
    rho <- chosen_rho(object, rho)
    object <- object$fit
  }
  if (!inherits(object, "classo_solution")) {
    abort_expected(
      object,
      "fit",
      "a result of classo(), classo_path(), classo_cv() or classo_select()",
      if (inherits(object, "classo_each")) "Take one response at a time, as in {.code fit[[1]]}."
    )
  }
  check_format(object)
  check_inferable(object$problem)
  if (is.null(rho) && length(object$rho) > 1) {
    abort_input(c(
      "Intervals are for one {.arg rho}, but this fit has {length(object$rho)} values.",
      i = "Give {.arg rho}, or choose it with {.fn classo_cv} or {.fn classo_select}."
    ))
  }
  rho <- locate_one(object, rho)$rho
  problem <- direct_problem(object$problem)
  list(solution = object, problem = problem, rho = rho, chosen_by = chosen_by)
}

check_inferable <- function(problem) {
  if (problem$family != "gaussian") {
    abort_input(c(
      "Intervals need the squared loss, not the {problem$family} family.",
      i = "{.fn classo_stability} says how firmly the terms of any family are chosen.",
      i = "Or choose the model on some of the rows, and fit or test it on the others."
    ))
  }
  if (!is.null(problem$control$projection)) {
    abort_input(c(
      "Intervals need linear constraints, not a {.arg projection}.",
      i = "Give the constraints as {.arg A}, {.arg C}, bounds or {.arg constraints}."
    ))
  }
  # This is how refit_support() marks the terms that it holds.
  sources <- c(problem$sources$A, problem$sources$bounds)
  if (any(vapply(sources, function(source) identical(source$name, "not chosen"), NA))) {
    abort_input(c(
      "Intervals for a refit would ignore that the same data chose its terms.",
      i = "Use the selection itself, at its penalised fit: give {.code rho = selection$rho}."
    ))
  }
}

# The problem for the exact solver. A transformed generalized lasso goes back to its `D`.
direct_problem <- function(problem) {
  if (problem$kind == "genlasso") {
    original <- problem$original
    direct <- new_problem(
      original$x,
      original$y,
      NULL,
      NULL,
      NULL,
      NULL,
      D = original$D,
      penalty_factor = problem$penalty_factor,
      penalty_center = problem$penalty_center
    )
    direct$control <- problem$control
    return(direct)
  }
  problem$method <- "auto"
  problem
}

# A solve that starts from the stored answer gives the face exactly, however that was found or read.
exact_fit <- function(model, rho = model$rho) {
  solution <- model$solution
  start <- user_beta(solution, locate_rho(solution, rho), all_terms = TRUE)$values
  certified_fit(model$problem, rho, as.vector(start))
}

certified_fit <- function(problem, rho, start = NULL, subject = "The fit") {
  fit <- solve_grid(problem, rho, start)
  if (fit$status != "optimal") {
    cause <- accuracy_cause(fit)
    columns <- cli::cli_vec(cause$columns %||% character(), list("vec-trunc" = 6))
    abort_input(c(
      "{subject} is not certified at rho = {format_number(rho)}, so it gives no intervals.",
      accuracy_causes[[cause$kind]]
    ))
  }
  fit
}

fit_beta <- function(fit) {
  as.vector(dense_block(fit$beta, seq_len(fit$problem$p), 1L))
}

# A rho this close to a kink, relative to its size, is at the kink.
kink_rounding <- 1e-8

# At a kink the response lies on the boundary of two faces, where rounding decides which terms are
# chosen and an estimate can be at the very end of its set. This is the fit that stands in for it.
fit_off_kink <- function(model) {
  if (!is_path(model$solution)) {
    fit <- exact_fit(model)
    if (!is_near_kink(fit)) {
      return(fit)
    }
    model$solution <- solve_path(model$problem, model$rho / 2, Inf)
    if (min(model$solution$rho) > model$rho) {
      return(fit)
    }
  }
  exact_fit(model, off_kink(model$solution, model$rho))
}

# Two warm solves spare most fits the path that would tell for certain.
is_near_kink <- function(fit) {
  if (fit$rho == 0) {
    return(FALSE)
  }
  sides <- solve_grid(fit$problem, fit$rho * (1 + c(100, -100) * kink_rounding), fit_beta(fit))
  abs(diff(sides$df)) > 1e-3 || (fit$problem$ridge > 0 && diff(count_nonzero(sides)) != 0)
}

# A kink has the face of the smaller of the models on its two sides. This is the middle of that
# side, or `rho` itself if it is no kink.
off_kink <- function(path, rho) {
  kinks <- path$rho
  at <- which.min(abs(kinks - rho))
  is_last <- at == length(kinks)
  is_mere_end <- is_last && path$ending == "complete" && !isTRUE(kinks[at] == path$rho_max)
  if (abs(kinks[at] - rho) >= kink_rounding * rho || is_mere_end) {
    return(rho)
  }
  if (at == 1) {
    return(2 * rho)
  }
  is_smaller_below <- !is_last && path$df_below[at] < path$df_below[at - 1]
  (kinks[at] + kinks[if (is_smaller_below) at + 1 else at - 1]) / 2
}
