# The chosen terms, fitted again without the penalty.

# Holds at its centre whatever the penalty left there, in every class.
refit_support <- function(fit, at) {
  problem <- fit$problem
  moved <- tabulate(support_at(fit, at), count_terms(problem))
  chosen <- matrix(moved, ncol = count_classes(problem))
  held <- which(rowSums(chosen) == 0 & problem$penalty_factor > 0)
  center <- problem$penalty_center[held] %||% numeric(length(held))
  if (is.null(problem$D)) {
    problem$lower[held] <- center
    problem$upper[held] <- center
    source <- list(on = held, lower = center, upper = center, name = "not chosen")
    problem$sources$bounds <- c(problem$sources$bounds, list(source))
  } else if (length(held) > 0) {
    names <- fill_names(rownames(problem$D), prefix = "D", index = held)
    labels <- paste(names, "==", format_number(center, 7))
    source <- list(size = length(held), name = "not chosen", labels = labels)
    problem$sources$A <- c(problem$sources$A, list(source))
    problem$A <- stack_rows(c(
      if (!is.null(problem$A)) list(problem$A),
      list(problem$D[held, , drop = FALSE])
    ))
    problem$b <- c(problem$b, center)
  }
  refuse_arguments(
    c(refit = !is.null(problem$control$projection)),
    "with constraints given by a projection"
  )
  problem$method <- "auto"
  finish_solution(solve_grid(problem, 0), NULL)
}
