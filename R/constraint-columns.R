# The `on` of a builder becomes columns of the design.

# What constraints can refer to. The names are filled in at most once, and only if they are needed.
coefficient_space <- function(sample) {
  fields <- list(p = sample$p, named = !is.null(sample$names), model = sample$model, x = sample$x)
  space <- list2env(fields, parent = emptyenv())
  delayedAssign("names", term_names(sample), assign.env = space)
  space
}

# The names to match an argument to. Default names do not bind one that has unrelated names.
names_for <- function(value, space, on = seq_len(space$p)) {
  if (space$named || all(names(value) %in% space$names)) space$names[on]
}

select_columns <- function(on, space, where) {
  p <- space$p
  if (is.null(on)) {
    return(seq_len(p))
  }
  if (is.logical(on)) {
    on <- expand_terms(check_mask(on, p), space$names, space$model)
    columns <- which(spread_values(on, "on", names_for(on, space), p, 0) == 1)
  } else if (is.numeric(on)) {
    valid <- on == round(on) & abs(on) >= 1 & abs(on) <= p & sign(on) == sign(on[1])
    refuse_entries(on, !valid, "on", paste("hold positions from 1 to", p), NULL)
    columns <- seq_len(p)[on]
  } else if (is.language(on)) {
    columns <- columns_by_sum(on, space, where)
  } else {
    columns <- columns_by_name(on, space, where)
  }
  if (length(columns) == 0) {
    abort_input("{.arg on} in {where} selects no coefficient.")
  }
  if (anyDuplicated(columns)) {
    refuse_repeats(space$names[columns], paste("`on` in", where))
  }
  columns
}

check_mask <- function(on, p) {
  if (is.null(names(on))) check_length(on, "on", p, "coefficient") else on
}

columns_by_name <- function(on, space, where) {
  columns <- columns_of_terms(on, space$names, space$model)
  single <- lengths(columns) == 0
  suggest <- term_suggester(space$model)
  columns[single] <- match_names(on[single], space$names, where, "coefficient", suggest)
  unlist(columns)
}

# The right side of a formula such as `~ . - wt`, in which the dot is every column. stats::terms()
# cannot expand a dot to the width of a wide matrix.
columns_by_sum <- function(expr, space, where) {
  if (identical(expr, quote(.))) {
    return(seq_len(space$p))
  }
  if (is_operation(expr, "(", 1)) {
    return(columns_by_sum(expr[[2]], space, where))
  }
  if (!is_operation(expr, c("+", "-"), 2)) {
    if ("." %in% all.vars(expr)) {
      abort_input(c(
        "{.arg on} in {where} cannot expand the dot in {.code {shorten(expr)}}.",
        i = "Add terms to the dot or take them from it, as in {.code ~ . - age}."
      ))
    }
    return(columns_by_name(formula_labels(stats::as.formula(call("~", expr))), space, where))
  }
  summands <- split_sum(expr)
  columns <- integer()
  for (k in seq_along(summands$terms)) {
    combine <- if (summands$signs[k] > 0) union else setdiff
    columns <- combine(columns, columns_by_sum(summands$terms[[k]], space, where))
  }
  columns
}

# The terms that `on` takes whole, as opposed to coefficients that it picks by name or position.
selected_terms <- function(on, columns, space) {
  model <- space$model
  if (is.null(model) || is.numeric(on) || is.logical(on)) {
    return(integer())
  }
  terms <- if (is.character(on)) find_terms(on, model) else model$assign[columns]
  setdiff(intersect(terms, model$assign[columns]), model$assign[-columns])
}

# The chosen `columns` in a label.
describe_columns <- function(on, columns, space) {
  if (is.null(on)) {
    return("beta")
  }
  toString(as_valid_text(space$names[utils::head(columns, 30)]), width = 60)
}
