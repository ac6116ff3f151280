# Why a solution is not certified, and what the user can do about it.

# The values of rho at which a solution is not certified, and the `cause`; NULL if there are none.
accuracy_report <- function(solution) {
  doubtful <- solution$status != "optimal"
  stopped <- !solution$ending %in% c("complete", "max_df")
  if (!any(doubtful) && !stopped) {
    if (isTRUE(solution$diagnosis$lost_rho_max)) {
      return(list(rho = max(solution$rho), cause = list(kind = "rho_max")))
    }
    return(NULL)
  }
  list(
    rho = if (any(doubtful)) solution$rho[doubtful] else min(solution$rho),
    cause = accuracy_cause(solution),
    is_end = !any(doubtful) && is_path(solution)
  )
}

accuracy_cause <- function(solution) {
  diagnosis <- solution$diagnosis
  with_columns <- function(kind, index) {
    problem <- solution$problem
    list(kind = kind, columns = term_names(problem, unique((index - 1L) %% problem$p + 1L)))
  }
  if (solution$ending == "separation") {
    kind <- if (length(diagnosis$runaway) == 0) {
      "constant_outcome"
    } else if (diagnosis$is_penalised) {
      if (is_path(solution)) "path_separation" else "separation"
    } else {
      "unpenalised_separation"
    }
    with_columns(kind, diagnosis$runaway)
  } else if (is_at_edge(solution)) {
    list(kind = "edge")
  } else if ("iteration_limit" %in% c(solution$status, solution$ending)) {
    list(kind = "iteration_limit")
  } else if (length(diagnosis$collinear) > 0) {
    with_columns("collinear", diagnosis$collinear)
  } else {
    list(kind = "inaccurate")
  }
}

# Templates, in which `columns` are those that are most involved.
accuracy_causes <- list(
  separation = c(
    x = "There is no finite optimum there: {.code {columns}} {?separates/separate} the outcomes.",
    i = "Use a larger {.arg rho}, a {.arg ridge}, or bounds on the coefficients."
  ),
  path_separation = c(
    x = "There is no finite optimum at rho = 0, and the coefficients grow without bound on the way:
      {.code {columns}} {?separates/separate} the outcomes.",
    i = "End the path sooner with {.arg rho_end} or {.arg max_df}, or use a {.arg ridge} or bounds."
  ),
  edge = c(
    x = "The best fit lies at the edge of the predictors that are valid for this link, as where a
      mean reaches 0 or a probability 1.",
    i = "Use a larger {.arg rho}, or a link that keeps every mean valid, such as the log or logit."
  ),
  unpenalised_separation = c(
    x = "There is no finite optimum: {.code {columns}} {?separates/separate} some outcomes, in a
      direction that is not penalised.",
    i = "No {.arg rho} can help. Penalise, bound or drop {cli::qty(length(columns))}{?that
      column/those columns}, or use a {.arg ridge}."
  ),
  constant_outcome = c(
    x = "There is no finite optimum: the intercept alone fits an outcome that never varies.",
    i = "Check that the rows with weight have more than one outcome."
  ),
  collinear = c(
    x = "A better fit exists, but {.code {columns}} {?is/are} too nearly collinear for double
      precision to reach it.",
    i = "Centre a variable before taking its powers or products, or use {.fn poly}."
  ),
  rho_max = c(
    x = "The search for {.code rho_max} stalled, so the default grid may start in the wrong place.",
    i = "Each solution on it is optimal. Give {.arg rho} to choose the values yourself."
  ),
  iteration_limit = c(
    x = "The solver reached its iteration limit.",
    i = "Raise {.arg max_iter} in {.fn classo_control}."
  ),
  inaccurate = c(
    x = "The KKT residual is above tolerance: the problem is too ill-conditioned.",
    i = "Use a larger {.arg rho} or a small {.arg ridge}, merge nearly equal columns, or centre a
      variable before taking its powers."
  )
)

warn_accuracy <- function(report, subject = "The solution") {
  if (is.null(report)) {
    return(invisible())
  }
  rho <- report$rho
  ends <- format_number(range(rho))
  where <- if (isTRUE(report$is_end)) {
    paste0("below rho = ", ends[1], ", where the path ends")
  } else if (length(rho) == 1) {
    paste("at rho =", ends[1])
  } else {
    paste("at", length(rho), "values of rho from", ends[2], "down to", ends[1])
  }
  columns <- cli::cli_vec(report$cause$columns %||% character(), list("vec-trunc" = 6))
  warn_conlasso(
    "accuracy",
    c("{subject} is not certified {where}.", accuracy_causes[[report$cause$kind]]),
    rho = rho,
    columns = report$cause$columns
  )
}
