# The relaxed fit: the terms that a penalty chose, without that penalty.

refit_support <- function(point) {
  finish_solution(solve_support(point), NULL)
}

solve_support <- function(point) {
  problem <- point$problem
  refuse_arguments(
    c(refit = !is.null(problem$control$projection)),
    "with constraints given by a projection"
  )
  chosen <- matrix(as.vector(support_matrix(point)), ncol = count_classes(problem))
  held <- which(rowSums(chosen) == 0 & problem$penalty_factor > 0)
  solved_problem(problem) <- hold_terms(solved_problem(problem), held)
  refit(set_fields(exactly(problem), list(method = "auto", is_refit = TRUE)), 0)
}

# What the constraints that keep terms out are called.
held_label <- "not chosen"

# Keeps those terms at their centre, in every class.
hold_terms <- function(problem, held) {
  center <- problem$penalty_center[held] %||% numeric(length(held))
  if (is.null(problem$D)) {
    problem$lower[held] <- center
    problem$upper[held] <- center
    source <- list(on = held, lower = center, upper = center, name = held_label)
    problem$sources$bounds <- c(problem$sources$bounds, list(source))
  } else if (length(held) > 0) {
    names <- fill_names(rownames(problem$D), prefix = "D", index = held)
    labels <- paste(names, "==", format_number(center, 7))
    source <- list(size = length(held), name = held_label, labels = labels)
    problem$sources$A <- c(problem$sources$A, list(source))
    problem$A <- stack_rows(c(
      if (!is.null(problem$A)) list(problem$A),
      list(problem$D[held, , drop = FALSE])
    ))
    problem$b <- c(problem$b, center)
  }
  problem
}

# The `fit` with the relaxed coefficients at each of its values of rho, for prediction.
solve_relaxed <- function(fit) {
  support <- support_matrix(fit)
  steps <- seq_along(fit$rho)
  keys <- split(support@i, factor(entry_columns(support), steps))
  first <- which(!duplicated(keys))
  refits <- lapply(first, function(step) solve_support(take_points(fit, step)))
  refits <- refits[match(keys, keys[first])]
  gather <- function(field) lapply(refits, `[[`, field)
  doubted <- Find(function(refit) refit$ending != "complete", refits) %||% fit
  set_fields(fit, c(doubted[c("ending", "diagnosis")], list(
    beta = as_compressed(bind_compressed(lapply(gather("beta"), attributes)), nrow(fit$beta)),
    intercept = do.call(cbind, gather("intercept")),
    status = ifelse(fit$status == "optimal", unlist(gather("status")), fit$status)
  )))
}
