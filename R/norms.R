# Limits on norms. A problem has a `norm_limit` for each, and a column of `norm_center`, which is NA
# for the coefficients that the sum leaves out. They count as the last of its inequalities.

count_inequalities <- function(problem) {
  NROW(problem$C) + length(problem$norm_limit)
}

# Whether each coefficient is in any norm.
in_norms <- function(problem) {
  if (is.null(problem$norm_center)) logical(problem$p) else rowSums(!is.na(problem$norm_center)) > 0
}

# A row for each norm, and a column for each of `beta`, which has the rows `terms`. The other
# coefficients are zero. Rounding is set to exactly zero.
norm_slack <- function(problem, beta, terms = seq_len(problem$p)) {
  slack <- lapply(seq_along(problem$norm_limit), function(k) {
    center <- problem$norm_center[, k]
    others <- sum(abs(replace(center, terms, 0)), na.rm = TRUE)
    slack <- problem$norm_limit[k] - others - colSums(abs(beta - center[terms]), na.rm = TRUE)
    replace(slack, abs(slack) <= 1e-10 * sum(problem$norm_limit[k], abs(center), na.rm = TRUE), 0)
  })
  matrix(as.double(unlist(slack)), ncol = ncol(beta), byrow = TRUE)
}
