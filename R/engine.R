# The calls into the Rust core, and the translation of what comes back.

solve_path <- function(problem, rho_end, max_df) {
  raw <- run_core(problem, function(control) {
    core_path(problem, rho_end, FALSE, max(max_df - problem$extra_df, 0), control)
  })
  path <- new_solution(raw, problem, "classo_path")
  path$df_below <- raw$df_below + problem$extra_df
  if (is.null(raw$changes)) path else as_long_path(path, raw$changes)
}

# `rho` is strictly decreasing; NULL is the default grid. If `relative`, it is in multiples of
# that grid's top.
solve_grid <- function(problem, rho, start = NULL, relative = is.null(rho)) {
  force(relative)
  rho <- rho %||% log_grid(1, grid_depth(problem))
  raw <- run_core(problem, function(control) {
    core_fit(problem, rho, relative, problem$method, start, control)
  })
  fit <- new_solution(raw, problem, "classo_fit")
  fit$multipliers <- raw$multipliers
  fit
}

log_grid <- function(from, to, size = 100) {
  c(from, exp(seq(log(from), log(to), length.out = size))[-c(1, size)], to)
}

# How far below its top the default grid goes.
grid_depth <- function(problem) {
  if (problem$nobs < user_problem(problem)$p) 1e-2 else 1e-4
}

# An interrupt, a time limit or a handler that exits first unwinds the core, and then goes on here.
run_core <- function(problem, solve, size_remedy = NULL) {
  control <- unclass(problem$control)
  control$max_bytes <- control$max_memory
  control["progress"] <- list(if (control$progress) progress_callback(environment()))
  guard <- guard_projection(control$projection, problem$p)
  control["projection"] <- list(guard$project)
  if (identical(problem$family, "glm")) {
    control <- c(control, glm_callbacks(problem))
  }
  # Without this option, R treats an interrupt that nobody catches as an error.
  rlang::local_options(interrupt = getOption("interrupt") %||% function() NULL)
  raw <- solve(control)
  if (identical(raw$error$kind, "jump")) {
    .External(resume_jump)
  }
  if (identical(raw$error$kind, "projection")) {
    abort_input(c("The {.arg projection} function failed.", x = "{guard$failure}"))
  }
  raise_failure(raw$error, problem, size_remedy)
  raw
}

progress_callback <- function(frame) {
  bar <- cli::cli_progress_bar("Fitting", total = 1000, .envir = frame)
  function(fraction) {
    cli::cli_progress_update(id = bar, set = min(round(1000 * fraction), 999))
  }
}

# The projection's own errors are kept for a message that names it.
guard_projection <- function(projection, p) {
  guard <- new.env()
  if (is.null(projection)) {
    return(guard)
  }
  guard$project <- function(beta) {
    tryCatch(
      unname(check_length(check_numbers(projection(beta), "result"), "result", p, "coefficient")),
      error = function(error) {
        pass_time_limit(error)
        guard$failure <- conditionMessage(error)
        NULL
      }
    )
  }
  guard
}

raise_failure <- function(error, problem, size_remedy) {
  if (is.null(error)) {
    return(invisible())
  }
  switch(
    error$kind,
    non_finite = abort_non_finite(
      problem[[error$argument]],
      if (error$argument != "x" || is.null(problem$model)) error$argument,
      as.integer(error$row),
      as.integer(error$column),
      problem$names
    ),
    malformed = abort_input(c("{.arg {error$argument}} is malformed.", x = "{error$message}")),
    infeasible = abort_infeasible(problem, error),
    size = abort_size(
      error$bytes,
      problem$control$max_memory,
      error$message,
      size_remedy %||%
        "Use sparse matrices or fewer values of {.arg rho}. End a path sooner with {.arg max_df}."
    ),
    unsupported = abort_input("{error$message}")
  )
  abort_conlasso(
    "internal",
    c(
      "The solver failed: {error$message %||% error$kind}",
      i = "This is a fault in conlasso. Please report it with the data that cause it."
    )
  )
}

new_solution <- function(raw, problem, class) {
  size <- length(raw$rho)
  n_classes <- count_classes(problem)
  beta <- as_compressed(raw$beta, problem$p * n_classes)
  intercept <- raw$intercept
  if (!is.null(problem$means)) {
    intercept <- problem$means$y - as.vector(problem$means$x %*% beta)
  }
  structure(
    list(
      rho = raw$rho,
      df = raw$df + problem$extra_df,
      objective = raw$objective,
      kkt = raw$kkt,
      status = raw$status,
      iterations = raw$iterations,
      loss = raw$loss,
      ending = raw$ending,
      rho_max = raw$rho_max,
      diagnosis = raw$diagnosis,
      plan = raw$plan,
      beta = beta,
      intercept = matrix(intercept, n_classes, size),
      scale = if (length(raw$scale) > 0) raw$scale else rep(1, problem$p),
      family = problem$family,
      huber_delta = problem$huber_delta,
      problem = problem,
      version = format_version
    ),
    class = c(class, "classo_solution")
  )
}

# The core's columns are valid as they come, and validating them would take longer than a small fit.
as_compressed <- function(columns, n_rows) {
  sparse <- methods::new("dgCMatrix")
  columns$Dim <- as.integer(c(n_rows, length(columns$p) - 1))
  for (name in c("i", "p", "x", "Dim")) {
    methods::slot(sparse, name, check = FALSE) <- columns[[name]]
  }
  sparse
}

# What every fitter does last.
finish_solution <- function(solution, call) {
  solution$call <- call
  warn_accuracy(accuracy_report(solution))
  warn_baselines(solution)
  warn_shared_shift(solution)
  solution
}
