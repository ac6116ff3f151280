# The rows or groups of rows that random folds and halves are dealt from.

# Rows that every part should have in proportion: classes, events within each of a Cox model's
# strata, and rows with any weight.
row_strata <- function(problem) {
  strata <- switch(
    outcome_kind(problem),
    binary = 1L + (problem$y > 0.5),
    multinomial = max.col(whole_response(problem), ties.method = "first"),
    cox = cox_cells(problem),
    rep(1L, problem$n)
  )
  strata * (row_weights(problem) > 0)
}

outcome_kind <- function(problem) {
  if (family_of(problem)$is_binary) "binary" else problem$family
}

# Strata come one after another within events and within censored rows, so that both the events
# of each stratum and their total are dealt evenly.
cox_cells <- function(problem) {
  strata <- if (is.null(problem$strata) || has_matched_sets(problem)) 1 else problem$strata
  as.integer(strata + max(strata) * problem$event)
}

# So many strata, with a median size of no more rows than this, would say little once split.
matched_sets <- c(count = 10, size = 10)

has_matched_sets <- function(problem) {
  sizes <- if (!is.null(problem$strata)) tabulate(problem$strata)
  length(sizes) >= matched_sets[["count"]] && stats::median(sizes) <= matched_sets[["size"]]
}

# The units that are dealt out whole: `of_row` is each row's unit, and `strata` each unit's stratum.
sampling_units <- function(problem) {
  strata <- row_strata(problem)
  groups <- problem$per_row$groups
  if (is.null(groups) && has_matched_sets(problem)) {
    has_event <- vapply(split(strata, problem$strata), max, 0L)
    return(list(of_row = problem$strata, strata = has_event, noun = "matched set"))
  }
  if (is.null(groups)) {
    return(list(of_row = seq_len(problem$n), strata = strata, noun = "observation"))
  }
  of_row <- read_row_labels(groups, "groups", problem$n)
  commonest <- function(strata) which.max(c(0, tabulate(strata))) - 1L
  list(of_row = of_row, strata = vapply(split(strata, of_row), commonest, 0L), noun = "group")
}

# Shuffles the units within strata and deals them round, so that parts differ by at most one.
deal_units <- function(units, n_parts) {
  size <- length(units$strata)
  parts <- integer(size)
  parts[order(-units$strata, sample.int(size))] <- rep_len(sample.int(n_parts), size)
  parts[units$of_row]
}
