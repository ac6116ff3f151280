# Training and test rows that the user gives, in place of folds.

# What assign_folds() gives, for `resamples`.
read_resamples <- function(resamples, problem) {
  rows <- problem$model$data_rows %||% list(size = problem$n, fitted = seq_len(problem$n))
  if (inherits(resamples, "rset")) {
    resamples <- rset_rows(resamples, rows$size)
  }
  if (!rlang::is_bare_list(resamples) || length(resamples) == 0) {
    abort_expected(resamples, "resamples", "an rsample rset or a list", resample_form)
  }
  labels <- fill_names(names(resamples), length(resamples), "")
  weights <- row_weights(problem)
  parts <- unname(Map(
    function(resample, label) {
      counts <- lapply(resample_rows(resample, label, rows$size), tabulate, rows$size)
      train <- counts$train[rows$fitted]
      check_training_rows(problem, train, paste("The training set of resample", label))
      test <- which(counts$test[rows$fitted] > 0 & weights > 0)
      if (length(test) == 0) {
        abort_input("The test set of resample {label} has no row that is fitted with some weight.")
      }
      list(train = rep(seq_len(problem$n), train), test = test)
    },
    resamples,
    labels
  ))
  new_folds(NULL, parts, labels, weights)
}

resample_form <- "Each resample is {.code list(train = , test = )}, with numbers of rows."

rset_rows <- function(rset, size) {
  rlang::check_installed("rsample", "to read an rset.")
  loadNamespace("rsample")
  splits <- lapply(rset$splits, function(split) {
    if (nrow(split$data) != size) {
      abort_input(c(
        "{.arg resamples} was made from {nrow(split$data)} rows, but the data have {size}.",
        i = "Give the fitter the same rows, in the same order."
      ))
    }
    lapply(c(train = "analysis", test = "assessment"), function(set) as.integer(split, data = set))
  })
  stats::setNames(splits, do.call(paste, unname(as.list(rset)[grepl("^id[0-9]*$", names(rset))])))
}

resample_rows <- function(resample, label, size) {
  if (!is.list(resample) || !identical(sort(names(resample)), c("test", "train"))) {
    abort_input(c(
      "Resample {label} is not a training and a test set.",
      i = resample_form,
      i = if (label %in% c("train", "test")) "Wrap a single pair in another {.fn list}."
    ))
  }
  for (side in names(resample)) {
    rows <- resample[[side]]
    arg <- sprintf("resamples[[%s]]$%s", label, side)
    if (!is.numeric(rows) || length(rows) == 0) {
      abort_expected(rows, arg, "numbers of rows", if (is.logical(rows)) "Use {.fn which}.")
    }
    refuse_entries(rows, !rows %in% seq_len(size), arg, paste("hold rows from 1 to", size), NULL)
  }
  refuse_repeats(resample$test, paste("The test set of resample", label))
  shared <- intersect(resample$train, resample$test)
  if (length(shared) > 0) {
    abort_input(c(
      "Resample {label} has row {shared[1]} in both {.arg train} and {.arg test}.",
      i = "A model must be tested on rows that it has not seen."
    ))
  }
  resample
}
