# Matching by name. Default names are made only on demand, since there may be 100,000 of them.

fill_names <- function(names, size, prefix = "x", index = seq_len(size)) {
  if (is.null(names)) {
    return(sprintf("%s%d", prefix, index))
  }
  names <- names[index]
  blank <- is.na(names) | names == ""
  names[blank] <- sprintf("%s%d", prefix, index[blank])
  names
}

# model.matrix() puts backticks around non-syntactic names; users need not.
strip_backticks <- function(names) {
  gsub("`", "", names, fixed = TRUE)
}

# The position in `names` of each of `wanted`, which `where` gave.
match_names <- function(wanted, names, where, unit = "column") {
  # One pass over `names`, which may be long, finds the few that matter.
  found <- which(names %in% wanted)
  index <- found[match(wanted, names[found])]
  unmatched <- is.na(index)
  if (any(unmatched)) {
    index[unmatched] <- match(strip_backticks(wanted[unmatched]), strip_backticks(names))
    found <- which(names %in% names[index])
  }
  if (anyNA(index)) {
    unknown <- wanted[is.na(index)][1]
    guess <- nearest_name(unknown, strip_backticks(names))
    abort_input(c(
      "{where} names {.code {unknown}}, but there is no such {unit}.",
      i = if (length(guess) == 1) "Did you mean {.code {guess}}?",
      i = if (unknown %in% "(Intercept)") "The intercept is neither penalised nor constrained."
    ))
  }
  ambiguous <- names[found][duplicated(names[found])]
  if (length(ambiguous) > 0) {
    abort_input(c(
      "{where} names {.code {ambiguous[1]}}, but more than one {unit} has that name.",
      i = "Give each its own name, for example with {.fn make.unique}."
    ))
  }
  index
}

refuse_repeats <- function(values, where) {
  if (anyDuplicated(values)) {
    abort_input("{where} has {.code {values[anyDuplicated(values)]}} more than once.")
  }
}

# Where each entry of an argument belongs among `size` things called `names`, or NULL if the
# entries go by position. Things without names answer to their default ones, as coef() shows them.
align_names <- function(given, names, size, arg, unit = "column") {
  if (is.null(given) || all(given %in% "") || identical(given, names)) {
    return(NULL)
  }
  if (is.null(names) && (anyDuplicated(given) || !all(given %in% fill_names(NULL, size)))) {
    return(NULL)
  }
  where <- paste0("`", arg, "`")
  if (any(given %in% c("", NA))) {
    abort_input(c(
      "{where} has names for some entries only, so it cannot be matched by name.",
      i = "Name them all, or match by position with {.fn unname}."
    ))
  }
  refuse_repeats(given, where)
  match_names(given, fill_names(names, size), where, unit)
}

# One number for each of `size` things: recycled, by position, or by name with `default` elsewhere.
spread_values <- function(value, arg, names, size, default, unit = "column", ...) {
  if (is.null(value)) {
    return(rep(default, size))
  }
  value <- check_numbers(value, arg, ...)
  index <- align_names(names(value), names, size, arg, unit)
  if (is.null(index)) {
    return(check_length(unname(value), arg, size, unit, recycle = TRUE))
  }
  replace(rep(default, size), index, value)
}

term_names <- function(problem, index = seq_len(problem$p)) {
  fill_names(problem$names, problem$p, index = index)
}
