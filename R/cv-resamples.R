# Training and test rows that the user gives, in place of folds.

# What assign_folds() gives, for `resamples`.
read_resamples <- function(resamples, problem) {
  rows <- problem$model$data_rows %||% list(size = problem$n, fitted = seq_len(problem$n))
  if (inherits(resamples, c("rset", "rsplit"))) {
    resamples <- rset_rows(resamples, problem, rows)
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

rset_rows <- function(rset, problem, rows) {
  rlang::check_installed("rsample", "to read an rset.")
  loadNamespace("rsample")
  splits <- if (inherits(rset, "rsplit")) list(rset) else rset$splits
  ids <- if (inherits(rset, "rset")) unname(as.list(rset)[grepl("^id[0-9]*$", names(rset))])
  names(splits) <- if (length(ids) > 0) do.call(paste, ids)
  # rsample adds a split that tests on its training rows, and leaves it out of its own averages.
  is_apparent <- vapply(splits, inherits, NA, "apparent_split")
  splits <- if (all(is_apparent)) splits else splits[!is_apparent]
  checked <- NULL
  for (split in splits) {
    if (nrow(split$data) != rows$size) {
      abort_input(c(
        "{.arg resamples} was made from {nrow(split$data)} rows, but the data have {rows$size}.",
        i = "Give the fitter the same rows, in the same order."
      ))
    }
    if (!identical(split$data, checked)) {
      checked <- split$data
      check_split_table(as.data.frame(checked), problem, rows$fitted)
    }
  }
  lapply(splits, split_rows)
}

split_rows <- function(split) {
  read <- function(set) {
    as_input_error(as.integer(split, data = set), "A split of `resamples` cannot be read.")
  }
  train <- read("analysis")
  test <- read("assessment")
  # With a `lag`, the last training rows come again, only for computing lagged variables.
  is_lagged <- inherits(split, c("rof_split", "initial_time_split"))
  list(train = train, test = if (is_lagged) setdiff(test, train) else test)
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
