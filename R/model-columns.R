# Which columns of the design make up each term of a formula, and how terms are named.
#
# `model` is NULL for a matrix, which has columns and no terms.

term_labels <- function(model) {
  attr(model$terms, "term.labels")
}

# The labels, with a structured term under the name of its variable.
short_labels <- function(model) {
  labels <- strip_backticks(term_labels(model))
  for (term in model$structured) {
    labels[term$index] <- paste(c(term$name, term[["by"]]), collapse = " by ")
  }
  labels
}

term_columns <- function(model, term) {
  which(model$assign == term)
}

# The positions in the model frame of the variables that a term multiplies together.
term_variables <- function(model, term) {
  unname(which(attr(model$terms, "factors")[, term] > 0))
}

# The term that each of `wanted` names, or NA. Spacing, backticks and the order of the variables in
# an interaction do not matter.
find_terms <- function(wanted, model) {
  labels <- term_labels(model)
  term <- match(strip_backticks(wanted), strip_backticks(labels))
  if (anyNA(term) && length(labels) > 0) {
    term[is.na(term)] <- match(term_keys(wanted[is.na(term)]), term_keys(labels))
  }
  if (anyNA(term) && length(model$structured) > 0) {
    term[is.na(term)] <- find_short_names(wanted[is.na(term)], model$structured)
  }
  term
}

# `term_trend(age, order = 2)` also answers to `term_trend(age)` and to `age`, if no other does.
find_short_names <- function(wanted, structured) {
  names <- term_field(structured, "name")
  kinds <- sub("_by$", "", term_field(structured, "kind"))
  keys <- term_keys(c(names, sprintf("term_%s(%s)", kinds, names)))
  keys[keys %in% keys[duplicated(keys)]] <- NA
  rep(term_field(structured, "index", 0L), 2)[match(term_keys(wanted), keys, incomparables = NA)]
}

term_keys <- function(labels) {
  key <- function(label) {
    expr <- tryCatch(str2lang(label), error = function(error) as.name(label))
    parts <- character()
    while (is_operation(expr, ":", 2)) {
      parts <- c(parts, deparse1(expr[[3]], control = NULL))
      expr <- expr[[2]]
    }
    paste(sort(c(parts, deparse1(expr, control = NULL)), method = "radix"), collapse = ":")
  }
  compound <- grepl("[[:space:](:$[]", labels)
  labels[compound] <- vapply(labels[compound], key, "")
  strip_backticks(labels)
}

# A name stands for a column or, failing that, for all the columns of a term. This gives those
# columns for each of `wanted` that is a term, and NULL for the others.
columns_of_terms <- function(wanted, names, model) {
  columns <- vector("list", length(wanted))
  others <- if (!is.null(model)) which(!wanted %in% setdiff(names, names[duplicated(names)]))
  term <- find_terms(wanted[others], model)
  if (!all(is.na(term))) {
    by_term <- split(seq_along(names), factor(model$assign, seq_along(term_labels(model))))
    columns[others[!is.na(term)]] <- by_term[term[!is.na(term)]]
  }
  columns
}

# For each of `wanted`, the names of its columns. Unknown names stay as they are.
expand_names <- function(wanted, names, model) {
  columns <- columns_of_terms(wanted, names, model)
  is_term <- lengths(columns) > 0
  replace(as.list(wanted), is_term, lapply(columns[is_term], function(index) names[index]))
}

# Repeats each entry that is named after a term for all of that term's columns.
expand_terms <- function(value, names, model) {
  if (is.null(model) || is.null(names(value)) || !is.atomic(value)) {
    return(value)
  }
  expanded <- expand_names(names(value), names, model)
  stats::setNames(rep(value, lengths(expanded)), unlist(expanded, use.names = FALSE))
}

# One number for each coefficient, from an argument that may name columns or terms.
spread_coefficients <- function(value, arg, sample, default, ...) {
  if (!is.null(value) && !is.null(sample$model)) {
    value <- expand_terms(check_numbers(value, arg, ...), sample$names, sample$model)
  }
  suggest <- term_suggester(sample$model)
  spread_values(value, arg, sample$names, sample$p, default, ..., suggest = suggest)
}

# A function that says what a name that is neither a column nor a term might have meant.
term_suggester <- function(model) {
  function(unknown, names) {
    labels <- term_labels(model)
    variables <- as.list(attr(model$terms, "variables"))[-1]
    uses <- vapply(variables, function(variable) unknown %in% all.vars(variable), NA)
    held <- if (any(uses)) colSums(attr(model$terms, "factors")[uses, , drop = FALSE]) > 0
    if (any(held)) labels[held][1] else nearest_name(unknown, c(names, strip_backticks(labels)))
  }
}
