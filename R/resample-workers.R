# What a parallel worker needs to run the user's function. A function travels with its own
# environments, but not with the global one, nor with what is attached.

# The `globals` and attached `packages` that `value` names, directly or through other functions.
worker_needs <- function(value) {
  needs <- new.env()
  needs$globals <- list()
  collect_needs(value, needs)
  list(globals = needs$globals, packages = unique(needs$packages))
}

collect_needs <- function(value, needs) {
  if (is.list(value)) {
    lapply(Filter(is.recursive, unclass(value)), collect_needs, needs)
  } else if (is_new_code(value, needs)) {
    needs$seen <- c(needs$seen, value)
    if (is.environment(value)) {
      collect_needs(as.list.environment(value, all.names = TRUE), needs)
    } else {
      for (name in globals::findGlobals(value, dotdotdot = "ignore")) {
        collect_binding(name, environment(value), needs)
      }
    }
  }
}

# Functions and environments can refer to themselves, and a package's own need nothing sent.
is_new_code <- function(value, needs) {
  home <- if (typeof(value) == "closure") environment(value) else if (is.environment(value)) value
  !is.null(home) &&
    !isNamespace(home) &&
    !(is.environment(value) && nzchar(environmentName(value))) &&
    !any(vapply(needs$seen, identical, NA, value))
}

collect_binding <- function(name, env, needs) {
  travels <- TRUE
  while (!identical(env, emptyenv())) {
    travels <- travels && !identical(env, globalenv())
    if (exists(name, env, inherits = FALSE)) {
      if (isNamespace(env) || identical(env, baseenv())) {
        return(invisible())
      }
      if (startsWith(environmentName(env), "package:")) {
        needs$packages <- c(needs$packages, sub("package:", "", environmentName(env)))
        return(invisible())
      }
      # An argument that was left out has no value, and the function may never ask for it.
      value <- tryCatch(get(name, env), error = function(error) NULL)
      if (!travels && !name %in% names(needs$globals)) {
        needs$globals[name] <- list(value)
      }
      collect_needs(value, needs)
      # A call passes over values that are not functions, so one further up may be meant as well.
      if (is.function(value) || !exists(name, env, mode = "function")) {
        return(invisible())
      }
    }
    env <- parent.env(env)
  }
}
