# The strata of a Cox formula. They are no columns of the design, but stay in the formula itself, so
# that update() keeps them.

is_strata_call <- function(expr, env) {
  special_name(expr, env, "cox") %in% special_terms$strata$functions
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
  if (length(parts) > 0) interaction(parts, drop = TRUE, sep = ", ", lex.order = TRUE)
}

# The number of each new row's stratum, from `newstrata` or else from the new data. NULL if neither
# gives any.
read_new_strata <- function(problem, newdata, newstrata, n) {
  calls <- attr(problem$model$terms, "strata")
  needed <- unique(unlist(lapply(calls, all.vars)))
  data <- if (length(calls) > 0 && !is.null(newdata)) read_new_data(problem$model, newdata)
  if (is.null(newstrata) && any(needed %in% names(data))) {
    refuse_absent_columns(intersect(needed, problem$model$columns), data)
    expr <- as.call(c(cross_strata, unname(calls)))
    env <- environment(problem$model$terms)
    newstrata <- as_input_error(eval(expr, data, env), new_data_context)
  }
  if (is.null(newstrata)) {
    return(NULL)
  }
  read_row_labels(newstrata, "newstrata", n)
  # strata() pads its labels to the widest that it is given.
  unpadded <- function(labels) gsub(" +(,|$)", "\\1", as.character(labels))
  as.integer(as_known_levels(unpadded(newstrata), unpadded(problem$strata_levels), "strata"))
}
