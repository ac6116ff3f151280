# The strata of a Cox formula. They are no columns of the design, but stay in the formula itself, so
# that update() keeps them.

is_strata_call <- function(expr, env) {
  special_name(expr, env, TRUE) %in% special_terms$strata$functions
}

# The formula's environment, with strata() where it is named and survival is not attached.
strata_environment <- function(formula) {
  env <- environment(formula) %||% baseenv()
  count <- function(names) sum(names == "strata")
  is_named <- count(all.names(formula)) > count(all.vars(formula, unique = FALSE))
  if (!is_named || exists("strata", env, mode = "function")) {
    return(environment(formula))
  }
  rlang::check_installed("survival", "to read `strata()`.")
  list2env(list(strata = survival::strata), parent = env)
}

# The columns that are strata as they stand, and so nothing for a dot to stand for.
strata_columns <- function(formula) {
  env <- environment(formula) %||% baseenv()
  calls <- Filter(function(expr) is_strata_call(expr, env), split_sum(formula[[3]])$terms)
  arguments <- unlist(lapply(calls, function(expr) Filter(is.name, as.list(expr)[-1])))
  vapply(arguments, as.character, "")
}

# Moves the calls to the attribute `strata`, named by their labels, and drops their own terms. In an
# interaction they remain, and give each stratum a coefficient, as in coxph().
separate_strata <- function(terms) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0) {
    return(terms)
  }
  variables <- stats::setNames(as.list(attr(terms, "variables"))[-1], rownames(factors))
  is_strata <- rowSums(factors) > 0 &
    vapply(variables, is_strata_call, NA, environment(terms) %||% baseenv())
  if (any(is_strata)) {
    kept <- colSums(factors[!is_strata, , drop = FALSE]) > 0
    attr(terms, "strata") <- variables[is_strata]
    attr(terms, "factors") <- factors[, kept, drop = FALSE]
    attr(terms, "term.labels") <- attr(terms, "term.labels")[kept]
    attr(terms, "order") <- attr(terms, "order")[kept]
  }
  terms
}

# Gives each row's stratum in the data, from the terms and from the response. As a column of the
# model frame it keeps step with `subset` and `na.action`.
strata_quosure <- function(terms) {
  carried <- bquote(base::attr(base::suppressWarnings(.(terms[[2]])), "strata"))
  expr <- as.call(c(cross_strata, unname(attr(terms, "strata")), carried))
  rlang::new_quosure(expr, environment(terms) %||% baseenv())
}

cross_strata <- function(...) {
  parts <- Filter(Negate(is.null), list(...))
  if (length(parts) > 0) {
    interaction(lapply(parts, as_valid_factor), drop = TRUE, sep = ", ", lex.order = TRUE)
  }
}

# The variables of computed strata, such as `strata(age > median(age))`, in every row of the data.
# NULL if every stratum is a plain variable.
strata_inputs <- function(terms, data) {
  calls <- attr(terms, "strata")
  if (!any(vapply(calls, function(expr) any(vapply(as.list(expr)[-1], is.call, NA)), NA))) {
    return(NULL)
  }
  env <- environment(terms) %||% baseenv()
  names <- rlang::set_names(unique(unlist(lapply(calls, all.vars))))
  size <- NROW(if (is.data.frame(data)) data else try_in_data(terms[[2]], data, env))
  values <- lapply(names, function(name) try_in_data(as.name(name), data, env))
  Filter(function(value) is.atomic(value) && is.null(dim(value)) && length(value) == size, values)
}
