# The variables that a formula reads: what they were like in the fit, and new ones made to match.

# NULL if `expr` cannot be evaluated.
try_in_data <- function(expr, data, env) {
  if (is.list(data)) {
    data <- .subset(data, intersect(all.vars(expr), names(data)))
  }
  tryCatch(suppressWarnings(eval(expr, data, env)), error = function(error) NULL)
}

# An empty copy of each variable, which keeps its class, levels, units and column names.
variable_prototypes <- function(terms, offset, data) {
  names <- unique(c(all.vars(attr(terms, "variables")[-2]), all.vars(offset)))
  index <- if (is.list(data)) match(names, names(data)) else rep(NA, length(names))
  prototypes <- Map(
    function(name, column) {
      found <- !is.na(column)
      prototype(
        if (found) .subset2(data, column) else try_in_data(as.name(name), data, environment(terms))
      )
    },
    names,
    index
  )
  Filter(Negate(is.null), prototypes)
}

prototype <- function(value) {
  value <- detach_term(value)
  if (is.matrix(value)) {
    matrix(vector(typeof(value)), 0, ncol(value), dimnames = list(NULL, colnames(value)))
  } else if (is.data.frame(value)) {
    as.data.frame(value)[0, , drop = FALSE]
  } else if (is.atomic(value) && length(dim(value)) < 2) {
    value[0]
  }
}

variable_kind <- function(value) {
  if (is_categorical(value)) {
    "a factor or text"
  } else if (is.numeric(value) || is.logical(value)) {
    "numeric"
  } else if (inherits(value, "POSIXt")) {
    "of class POSIXct"
  } else {
    paste("of class", c(intersect(class(value), "Date"), setdiff(class(value), "AsIs"), "list")[1])
  }
}

# `value` in the form of `like`, the variable called `name` in the fit.
conform_variable <- function(value, like, name) {
  value <- detach_term(value)
  if (length(dim(like)) == 2) {
    return(conform_columns(value, like, name))
  }
  if (is.atomic(value) && is.null(dim(value)) && all(is.na(value)) && !anyNA(levels(like))) {
    return(like[rep(NA_integer_, length(value))])
  }
  if (is_categorical(like) && is.atomic(value) && NCOL(value) == 1) {
    return(conform_labels(value, like))
  }
  check_kind(value, like, name)
  if (inherits(like, "difftime")) {
    units(value) <- units(like)
  }
  value
}

# Levels keep the codes that they had in the fit, and new ones come after them.
conform_labels <- function(value, like) {
  labels <- as_labels(value)
  if (!is.factor(like)) {
    return(labels)
  }
  known <- match_labels(labels, levels(like))
  labels[!is.na(known)] <- levels(like)[known[!is.na(known)]]
  levels <- union(levels(like), labels[!is.na(labels)])
  factor(labels, levels, exclude = NULL, ordered = is.ordered(like))
}

check_kind <- function(value, like, name) {
  if (variable_kind(value) != variable_kind(like)) {
    abort_input(c(
      "{.code {name}} was {variable_kind(like)} in the fit, but is {variable_kind(value)} in the new
       data.",
      i = (if (is_categorical(value) && is.numeric(like)) text_hint(value, name)) %||%
        "Convert it as the fitted data were."
    ))
  }
}

conform_columns <- function(value, like, name) {
  if (is.null(dim(value)) && ncol(like) == 1) {
    return(conform_variable(value, like[, 1], name))
  }
  if (length(dim(value)) != 2) {
    abort_expected(value, name, paste("a matrix of", count_of(ncol(like), "column")))
  }
  value <- take_columns(value, colnames(like), ncol(like), name, "it had in the fit")
  if (is.data.frame(like)) {
    value <- stats::setNames(as.data.frame(value), names(like))
    value[] <- Map(conform_variable, value, like, paste0(name, "$", names(like)))
    return(value)
  }
  if (is.data.frame(value) && !is.character(like)) {
    Map(conform_variable, value, list(numeric()), paste0(name, "$", names(value)))
  }
  value <- as.matrix(value)
  check_kind(value, like, name)
  if (!identical(colnames(value), colnames(like))) {
    colnames(value) <- colnames(like)
  }
  value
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
