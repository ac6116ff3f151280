# The kinds of structured term.

# A structured term is a plain list. Its `term_*()` function gives it a `kind`, a `penalty_factor`
# and settings of its own, and attaches it to its variable. Its kind is a list of functions:
#
#   read(value, name)       the variable, fitted or new, in the form that the others take
#   settle(term, value)     the term with what the fitted rows decide: the `names` of its
#                           coefficients and, if they are the values of an effect, where they are
#                           (`at`, and as numbers `positions`). `follows_data` says that these are
#                           whichever were observed, and `bends` that a shape may fail between them
#   is_unsettled(term, fitted, value)  for an effect, whether each new value would change what
#                           the `fitted` values settled
#   basis(term, value)      a matrix with a column for each of `names`
#   differences(term)       its penalty rows, with names. Without this it has the lasso penalty
#   equalities(term)        rows that must be zero, with names. Optional
#   groups(term, values)    the group of each level, for a plot. Optional
#   describe(term, values)  what summary() shows of these coefficients, under the kind's `title`
term_kinds <- function() {
  list(trend = trend_kind, fused = fused_kind, log_contrast = log_contrast_kind)
}

kind_of <- function(term) {
  term_kinds()[[term$kind]]
}

term_functions <- function() {
  mget(paste0("term_", names(term_kinds())), environment(term_functions))
}

# A row whose variable is missing has a missing entry.
term_design <- function(term, value) {
  absent <- if (is_effect(term)) which(is.na(value))
  if (length(absent) == 0) {
    return(drop_anchor(kind_of(term)$basis(term, value), term))
  }
  known <- term_design(term, value[-absent])
  Matrix::sparseMatrix(
    c(seq_along(value)[-absent][known@i + 1L], absent),
    c(entry_columns(known), rep(1L, length(absent))),
    x = c(known@x, rep(NA, length(absent))),
    dims = c(length(value), ncol(known))
  )
}
