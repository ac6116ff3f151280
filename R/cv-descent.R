# Taking the folds down together, in stages, until the curve has clearly passed its best point.

# Folds whose scores only show where the curve is best may be rough. Their residual is relative to
# the largest useful rho, and may be this share of their own, up to the second figure.
rough_share <- 0.02
roughest <- 2e-3

rough_control <- function(depth) {
  list(tol = max(min(rough_share * depth, roughest), exact_tol), polish = FALSE)
}

# What is known of a curve: for each `rho`, in decreasing order, the folds' `scores` and the pooled
# `curve`, the folds' mean `df`, and whether any fit `is_rough`. They may be so only if the `top` of
# the grid is given.
new_scores <- function(problem, design, top = NULL) {
  list(problem = problem, design = design, top = top)
}

fold_control <- function(scored, rho) {
  if (is.null(scored$top)) list() else rough_control(min(rho) / scored$top)
}

score_all <- function(problem, design, rho) {
  add_scores(new_scores(problem, design), rho)
}

# New scores take the place of any that are known at the same rho.
add_scores <- function(scored, rho, control = fold_control(scored, rho)) {
  results <- score_folds(scored$problem, scored$design, rho, control)
  all <- c(rho, scored$rho)
  kept <- order(-all)
  kept <- kept[!duplicated(all[kept])]
  scores <- rbind(by_fold(results, "scores"), scored$scores)[kept, , drop = FALSE]
  set_fields(scored, list(
    rho = all[kept],
    scores = scores,
    curve = pool_scores(scored$problem, scored$design, scores),
    df = c(rowMeans(by_fold(results, "df")), scored$df)[kept],
    is_rough = c(rowSums(by_fold(results, "is_rough")) > 0, scored$is_rough)[kept],
    design = keep_starts(scored$design, results),
    results = c(scored$results, lapply(results, `[`, c("fold", "report", "runaway")))
  ))
}

# A stage lowers rho by one of these factors. Fits that come to fill the rows get dear quickly, and
# so do others with more than a few degrees of freedom.
stage_falls <- c(first = 8, filling = 2.6, large = 3.3, other = 32)
few_df <- 40

# The scores down the `grid`, to its end, to `most_df`, or to where it `has_stopped` past its best.
descend <- function(problem, design, grid, most_df = Inf) {
  grid <- as.vector(grid)
  top <- if (suits_rough(problem, design)) grid[1]
  scored <- new_scores(problem, keep_trainings(design, problem), top)
  if (problem$control$progress) {
    cli::cli_progress_bar(format = "{cli::pb_spin} Cross-validation: {cli::pb_status}")
  }
  must_pass <- Inf
  while (length(scored$rho) < length(grid) && max(0, scored$df) < most_df) {
    rest <- grid[seq_along(grid) > length(scored$rho)]
    scored <- add_scores(scored, rest[rest >= min(stage_end(scored, grid), rest[1])])
    if (problem$control$progress) {
      cli::cli_progress_update(status = paste("down to rho =", format_number(min(scored$rho))))
    }
    rest <- rest[rest < min(scored$rho)]
    if (length(rest) > 0 && min(scored$rho) <= must_pass && has_passed_best(scored)) {
      must_pass <- look_ahead(scored, rest)
      if (is.null(must_pass)) {
        return(c(scored, has_stopped = TRUE))
      }
    }
  }
  c(scored, has_stopped = FALSE)
}

# A score that jumps with the fit would show its roughness. The squared loss on a dense design, or
# under many rows, is solved exactly in no more time.
suits_rough <- function(problem, design) {
  is_smooth <- design$measure %in% c("deviance", "mse", "mae") && !design$relaxed
  is_straight <- family_of(problem)$shape == "quadratic" && problem$alpha == 1
  is_as_fast <- has_many_rows(problem) || (!isS4(problem$x) && problem$ridge == 0)
  is_smooth && problem$method == "auto" && !allows_rough(problem) && !(is_straight && is_as_fast)
}

# The least rho of the next stage, which is no lower than where a rising curve could have passed.
stage_end <- function(scored, grid) {
  if (is.null(scored$rho)) {
    return(grid[1] / stage_falls[["first"]])
  }
  last <- min(scored$rho)
  if (!may_fill_rows(scored$problem)) {
    return(last / stage_falls[[if (max(scored$df) > few_df) "large" else "other"]])
  }
  passed <- scored$rho[which.min(scored$curve$loss)] / (least_stage_fall * passing_falls[["near"]])
  max(last / stage_falls[["filling"]], min(passed, last / least_stage_fall))
}

least_stage_fall <- 1.3

may_fill_rows <- function(problem) {
  problem$p > problem$nobs / 2 && !has_many_rows(problem)
}

# A curve has passed its best point once it is a standard error higher, at a rho that is smaller by
# the `near` factor. The folds' own rises vary much less than their scores do, so beyond the `far`
# factor, or with `far_df` times the degrees of freedom, it is enough that their mean is so many of
# its standard errors.
passing_falls <- c(near = 1.55, far = 9)
passing_errors <- 3
far_df <- 3

has_passed_best <- function(scored) {
  curve <- scored$curve
  best <- which.min(curve$loss)
  last <- length(scored$rho)
  if (ncol(scored$scores) < 2 || length(best) == 0 || !all(is.finite(curve$loss[c(best, last)]))) {
    return(FALSE)
  }
  rise <- curve$loss[last] - curve$loss[best]
  rises <- scored$scores[last, , drop = FALSE] - scored$scores[best, ]
  spread <- pool_folds(rises, scored$design$folds$weights)$cvsd
  errors <- c(curve$cvsd[best], passing_errors * spread)
  is_rising <- best < last && curve$loss[last] >= curve$loss[last - 1]
  is_beyond <- scored$rho[best] >= passing_falls * scored$rho[last]
  is_far <- is_beyond[["far"]] || scored$df[last] >= far_df * (scored$df[best] + far_df)
  is_rising && is_beyond[["near"]] && any(rise > errors & c(TRUE, is_far))
}

# The look ahead takes steps of this factor, until the fit has this share of the rows as degrees of
# freedom. With many rows of `D` or of constraints behind a design, it ends at the last figure.
lookout_fall <- 3
lookout_share <- 0.4
lookout_df <- 150

# A curve can have a second minimum, so one fold goes on alone through the `rest` of the grid. This
# is the first rho at which it does better than at the best point so far, or NULL.
look_ahead <- function(scored, rest) {
  problem <- scored$problem
  design <- scored$design
  sign <- if (family_of(problem)$measures[[design$measure]]$maximise) -1 else 1
  fold <- which.max(design$folds$weights)
  so_far <- sign * scored$scores[which.min(scored$curve$loss), fold]
  is_dear_sooner <- has_many_rows(problem) && !is.null(problem$x)
  most_df <- min(lookout_share * problem$nobs, if (is_dear_sooner) lookout_df)
  is_last <- !duplicated(floor(log(rest[1] / rest, lookout_fall)), fromLast = TRUE)
  df <- scored$df[length(scored$df)]
  for (rho in rest[is_last]) {
    # Under a ridge, a fold's `df` may be far too high.
    if (df >= most_df && problem$alpha == 1 && problem$ridge == 0) {
      break
    }
    result <- score_folds(problem, design, rho, fold_control(scored, rho), fold)
    if (isTRUE(sign * result[[1]]$scores < so_far)) {
      return(rho)
    }
    design <- keep_starts(design, result)
    df <- if (result[[1]]$df >= problem$p * count_classes(problem)) Inf else result[[1]]$df
  }
}
