# Results that were stored by earlier releases.

# A result of any released format, in the current one. Format 2 added paths that store their
# changes. Format 3 names the kind of input, lays out the classes, marks the candidates of a
# stability selection, names the penalty and its scaling, and keeps a transformed generalized lasso
# in the user's coordinates.
upgrade <- function(result) {
  check_format(result)
  if (result$version == format_version) {
    return(result)
  }
  class <- oldClass(result)
  result <- set_fields(unclass(result), list(version = format_version))
  for (field in intersect(c("fit", "refit"), names(Filter(Negate(is.null), result)))) {
    result[[field]] <- upgrade(result[[field]])
  }
  if (!is.null(result$problem)) {
    result$problem <- upgrade_problem(result$problem)
    result <- if (is.null(result$problem$transformed)) result else map_back(result, result$problem)
  }
  if (!is.null(result$probability)) {
    result$candidate <- result$probability >= 0
  }
  structure(result, class = class)
}

upgrade_problem <- function(old) {
  problem <- set_fields(new_sample(), old[names(old) != "original"])
  sources <- c(old$sources$A, old$sources$bounds)
  problem$is_refit <- "not chosen" %in% unlist(lapply(sources, `[[`, "name"))
  scaled <- old$penalty_layout$scaled
  if (old$standardize || !is.null(scaled)) {
    problem$scaling <- "columns"
  }
  if (!is.null(scaled)) {
    problem$plain_factor <- replace(old$penalty_factor, seq_along(scaled$factors), scaled$factors)
  }
  if (is.matrix(old$y)) {
    problem$layout <- list(all = old$classes, reference = old[["reference"]]$class)
  }
  if (old$kind == "genlasso") {
    inner <- set_fields(problem, list(kind = "matrix"))
    original <- old$original[c("n", "p", "x", "y", "names", "D")]
    return(untransformed_problem(inner, original, old$original[c("map", "shift")]))
  }
  if (old$kind == "rows") {
    kinds <- c(formula = !is.null(old$model), signal = is.null(old[["x"]]), matrix = TRUE)
    problem$kind <- names(which(kinds))[1]
  }
  problem
}
