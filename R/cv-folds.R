# The folds of cross-validation: random ones, or those that `foldid` gives.

assign_folds <- function(problem, nfolds, nfolds_given) {
  foldid <- problem$per_row$foldid
  nfolds <- check_count(nfolds, "nfolds", min = 2)
  if (is.null(foldid)) {
    units <- sampling_units(problem)
    available <- sum(units$strata > 0)
    if (nfolds > available) {
      abort_input(c(
        "{.arg nfolds} is {nfolds}, but the data have only {count_of(available, units$noun)}.",
        i = "Use fewer folds."
      ))
    }
    is_interleaved <- is_signal(problem) && is.null(problem$per_row$groups)
    foldid <- if (is_interleaved) interleave_folds(problem, nfolds) else deal_units(units, nfolds)
  }
  index <- read_fold_labels(foldid, problem)
  count <- max(index, na.rm = TRUE)
  refuse_arguments(
    !is.null(problem$per_row$foldid) &
      c(groups = !is.null(problem$per_row$groups), nfolds = nfolds_given && nfolds != count),
    "with this `foldid`, which fixes the folds"
  )
  weights <- row_weights(problem)
  held <- unname(split(which(weights > 0), index[weights > 0]))
  if (length(held) < 2) {
    abort_input("{.arg foldid} must have at least two folds with some weight.")
  }
  labels <- vapply(held, function(rows) as.character(foldid[rows[1]]), "")
  for (fold in seq_along(held)) {
    kept <- !seq_len(problem$n) %in% held[[fold]]
    check_training_rows(problem, kept, paste("The training set of fold", labels[fold]))
  }
  new_folds(foldid, lapply(held, function(rows) list(test = rows)), labels, weights)
}

# A point of a signal may be in no fold.
read_fold_labels <- function(foldid, problem) {
  is_kept <- is_signal(problem) && is.atomic(foldid) && length(foldid) == problem$n
  labelled <- if (is_kept) which(!is.na(foldid))
  if (length(labelled) %in% c(0, problem$n)) {
    return(read_row_labels(foldid, "foldid", problem$n))
  }
  index <- read_row_labels(foldid[labelled], "foldid", length(labelled))
  replace(rep(NA, problem$n), labelled, index)
}

# `parts` are for training_problem(), and `held` lists their test rows, which all have weight.
new_folds <- function(id, parts, labels, weights) {
  held <- lapply(parts, `[[`, "test")
  list(
    id = id,
    parts = parts,
    held = held,
    labels = labels,
    weights = vapply(held, function(rows) sum(weights[rows]), 0)
  )
}
