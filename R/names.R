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

# The position in `names` of each of `wanted`, or NA. Backticks do not matter, nor does the spacing
# of a name that model.matrix() made from a call, such as `poly(x, 2)1`.
locate_names <- function(wanted, names) {
  # One pass over `names`, which may be long, finds the few that matter.
  found <- which(names %in% wanted)
  index <- found[match(wanted, names[found])]
  for (plain in c(strip_backticks, strip_spacing, spell_out_numbers)) {
    if (anyNA(index)) {
      index[is.na(index)] <- match(plain(wanted[is.na(index)]), plain(names))
    }
  }
  index
}

strip_spacing <- function(names) {
  names <- strip_backticks(names)
  calls <- grepl("(", names, fixed = TRUE)
  names[calls] <- gsub(" +(?=.*[)])", "", names[calls], perl = TRUE)
  gsub(" *: *", ":", names, perl = TRUE)
}

intercept_hint <- c(
  i = "The intercept is neither penalised nor constrained.",
  i = 'To constrain one, fit it as a column: give {.code cbind("(Intercept)" = 1, x)} or a
       {.fn model.matrix} as {.arg x}, with {.code intercept = FALSE} and
       {.code penalty_factor = c("(Intercept)" = 0)}.'
)

# The position in `names` of each of `wanted`, which `where` gave. `suggest` makes the hint.
match_names <- function(wanted, names, where, unit = "column", suggest = nearest_name) {
  index <- locate_names(wanted, names)
  if (anyNA(index)) {
    unknown <- wanted[is.na(index)][1]
    is_intercept <- grepl("^[(]?intercept[)]?$", unknown, ignore.case = TRUE) &&
      grepl("^(column|coefficient)", unit)
    guess <- if (!is_intercept) suggest(unknown, strip_backticks(names))
    abort_input(c(
      "{where} names {.code {unknown}}, but there is no such {unit}.",
      i = if (length(guess) == 1) "Did you mean {.code {guess}}?",
      if (is_intercept) intercept_hint
    ))
  }
  found <- which(names %in% names[index])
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
align_names <- function(given, names, size, arg, unit = "column", suggest = nearest_name) {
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
  names <- fill_names(names, size)
  index <- match_names(given, names, where, unit, suggest)
  refuse_repeats(names[index], where)
  index
}

# One number for each of `size` things: recycled, by position, or by name with `default` elsewhere.
spread_values <- function(
  value,
  arg,
  names,
  size,
  default,
  unit = "column",
  ...,
  suggest = nearest_name
) {
  if (is.null(value)) {
    return(rep(default, size))
  }
  value <- check_numbers(value, arg, ...)
  index <- align_names(names(value), names, size, arg, unit, suggest)
  if (is.null(index)) {
    return(check_length(unname(value), arg, size, unit, recycle = TRUE))
  }
  replace(rep(default, size), index, value)
}

# The `size` columns called `known`, in that order: by name if both sides have names, leaving out
# any others, and otherwise by position.
take_columns <- function(value, known, size, arg, origin) {
  given <- colnames(value)
  if (!matches_by_name(given, known, size)) {
    if (ncol(value) != size) {
      abort_input("{.arg {arg}} must have the {size} column{?s} {origin}, not {ncol(value)}.")
    }
    return(value)
  }
  wanted <- fill_names(known, size)
  given <- fill_names(given, length(given))
  index <- locate_names(wanted, given)
  if (anyNA(index)) {
    absent <- wanted[is.na(index)]
    others <- setdiff(given, wanted)
    abort_input(c(
      "{.arg {arg}} must have the {size} column{?s} {origin}.",
      x = "It lacks {.code {absent}}.",
      i = if (length(others) > 0) "Names that were not in the fit: {.code {others}}."
    ))
  }
  used <- which(given %in% given[index])
  if (identical(given[used], wanted)) {
    index <- used
  } else if (length(used) != size || anyDuplicated(index)) {
    repeated <- c(given[used][duplicated(given[used])], wanted[duplicated(index)])[1]
    abort_input(c(
      "{.arg {arg}} cannot be matched by name: more than one column is called {.code {repeated}}.",
      i = "Give each its own name, for example with {.fn make.unique}."
    ))
  }
  if (is.data.frame(value)) as.data.frame(value)[index] else value[, index, drop = FALSE]
}

# Columns without names answer to their default ones, as coef() shows them.
matches_by_name <- function(given, known, size) {
  if (all(given %in% c("", NA)) || identical(given, known)) {
    return(FALSE)
  }
  if (!all(known %in% c("", NA))) {
    return(TRUE)
  }
  defaults <- fill_names(NULL, size)
  all(defaults %in% given) || (!anyDuplicated(given) && all(given %in% defaults))
}
