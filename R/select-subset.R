# The choice of the size of a subset by a criterion.

select_subset <- function(subsets, criterion, size, sigma2, gamma, call) {
  points <- subset_points(subsets)
  curve <- data.frame(unclass(subsets)[c("size", "df", "nonzero")], value = deviance_at(points))
  curve$eligible <- points$status == "optimal" | all(points$status != "optimal")
  scored <- if (is.null(size)) {
    sigma2 <- if (!is.null(sigma2)) check_number(sigma2, "sigma2", 0, open = TRUE)
    score_criterion(points, curve, criterion, sigma2, check_number(gamma, "gamma", 0, 1))
  } else {
    list(curve = limit_size(curve, check_count(size, "size", min = 0)))
  }
  best <- best_eligible(scored$curve$value, scored$curve$eligible)
  selection <- c(as.list(scored$curve[best, c("size", "df", "value")]), list(
    curve = scored$curve,
    criterion = criterion,
    sigma2 = scored$sigma2,
    cut_off = if (is.null(size)) size_cut_off(subsets, best, "The criterion"),
    fit = subsets,
    call = call,
    version = format_version
  ))
  class <- c("classo_subset_select", "classo_subset_choice", "classo_select", "classo_choice")
  structure(selection, class = class)
}

#' @export
print.classo_subset_select <- function(x, digits = 4, ...) {
  check_print_dots(...)
  digits <- check_digits(digits)
  x <- upgrade(x)
  score <- paste(criterion_label(x), format_number(x$value, digits + 1))
  writeLines(describe_subsets(
    x$fit,
    paste("chosen by", if (x$criterion == "size") "size" else criterion_name(x)),
    sprintf("Size %d, df %s, %s", x$size, format_number(x$df, digits), score),
    sprintf("The score is %s", criterion_formula(x)),
    if (!is.null(x$sigma2)) paste("Noise variance", format_number(x$sigma2, digits)),
    describe_cut_off(x$cut_off)
  ))
  invisible(x)
}
