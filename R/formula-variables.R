# The variables that a formula reads: what they were like in the fit, and new ones made to match.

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
  conform_quantity(value, like)
}

conform_quantity <- function(value, like) {
  # SPSS's codes for missing values are numbers for which is.na() is true.
  if (is.object(value) && is.numeric(value) && any(is.na(value))) {
    value[is.na(value)] <- NA
  }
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
