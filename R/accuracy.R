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
    with_columns(runaway_cause(solution), diagnosis$runaway)
  } else if (has_sunk_zeros(solution)) {
    list(kind = "sunk_zeros")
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

# The name of the template for a solution that has no finite optimum.
runaway_cause <- function(solution) {
  kind <- runaway_kind(solution$problem)
  diagnosis <- solution$diagnosis
  if (!is.null(unreachable_constant(solution$problem))) {
    if (kind == "counts") "zero_counts" else "constant_outcome"
  } else if (length(diagnosis$runaway) == 0) {
    "intercept"
  } else if (!diagnosis$is_penalised) {
    paste0("unpenalised_", kind)
  } else {
    paste0(if (is_path(solution)) "path_" else "fit_", kind)
  }
}

# Why a loss can fall without end, in words that are true of its family. A family's `runaway` names
# one of these. In `by_columns`, `columns` are those whose coefficients grow.
runaway_words <- list(
  classes = list(
    reason = "the outcomes are separated",
    by_columns = "{.code {columns}} {?separates/separate} some or all of the outcomes"
  ),
  counts = list(
    reason = "some means fall to zero, where every count is zero",
    by_columns = "{.code {columns}} {?picks/pick} out rows whose counts are all zero, and their
      means fall to zero"
  ),
  events = list(
    reason = "the partial likelihood rises without end",
    by_columns = "the partial likelihood rises without end along {.code {columns}}, as it does when
      a group has no events, or has all of its events before those of the others"
  ),
  means = list(
    reason = "some means run to a limit that the link never reaches",
    by_columns = "{.code {columns}} {?picks/pick} out rows whose best mean is one that the link
      never reaches, such as zero under the log"
  )
)

# The templates for one entry of `runaway_words`.
runaway_causes <- function(kind) {
  by_columns <- runaway_words[[kind]]$by_columns
  causes <- list(
    fit = c(
      x = paste0("There is no finite optimum there: ", by_columns, "."),
      i = "Use a larger {.arg rho}, a {.arg ridge}, or bounds on the coefficients."
    ),
    path = c(
      x = paste0(
        "There is no finite optimum at rho = 0, and the coefficients grow without bound on the ",
        "way: ",
        by_columns,
        "."
      ),
      i = "End the path sooner with {.arg rho_end} or {.arg max_df}, or use a {.arg ridge} or
        bounds."
    ),
    unpenalised = c(
      x = paste0("There is no finite optimum: ", by_columns, ". That direction is not penalised."),
      i = "No {.arg rho} can help. Penalise, bound or drop {cli::qty(length(columns))}{?that
        column/those columns}, or use a {.arg ridge}."
    )
  )
  stats::setNames(causes, paste0(names(causes), "_", kind))
}

# Templates, in which `columns` are those that are most involved.
accuracy_causes <- list(
  edge = c(
    x = "The best fit lies at the edge of the predictors that are valid for this family and link, as
      where a mean reaches 0 or a probability 1.",
    i = "Use a link that keeps every mean valid, such as the log for counts or the logit for
      probabilities. A larger {.arg rho} may also keep the fit clear of the edge."
  ),
  sunk_zeros = c(
    x = "There is no optimum: under a variance of {.code mu^2}, the loss of a response of zero falls
      without end as its mean does.",
    i = "Use a variance that suits zeros, such as that of {.fn quasipoisson}, or bounds."
  ),
  zero_counts = c(
    x = "There is no finite optimum: every count is zero, so the fitted means fall to zero.",
    i = "Check the response, and that some rows with weight have a count above zero."
  ),
  constant_outcome = c(
    x = "There is no finite optimum: the outcome never varies, and a fit can only approach it.",
    i = "Check that the rows with weight have more than one outcome."
  ),
  intercept = c(
    x = "There is no finite optimum: an intercept grows without bound, as it does when a class is
      never seen or the mean response is one that the link never reaches.",
    i = "Check the response in the rows with weight."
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
accuracy_causes <- c(accuracy_causes, do.call(c, lapply(names(runaway_words), runaway_causes)))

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
