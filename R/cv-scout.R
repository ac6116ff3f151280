# The exact choices of the squared loss, where its whole curve would be dear.
#
# Fits on a coarse grid scout the curve, until it has passed its best point. The folds' paths are
# then followed only where a choice can lie. Between two scouts the curve is taken to dip no further
# than the scouts near them lie from the lines through their own neighbours.

# The scouts in each power of ten, and how many powers they may go down, with few rows and with
# many.
scout_grids <- list(few = c(steps = 10, depth = 8), many = c(steps = 4, depth = 12))

# The scouting ends where the fits have this share of all the degrees of freedom that they can have.
scouted_share <- 0.75

# Paths that would take no more than so many seconds are followed from the top: those of the folds
# together, and that of all the rows.
affordable_seconds <- c(folds = 0.5, whole = 3)

cv_scouted <- function(problem, design) {
  top <- refit_top(problem)$rho
  if (top == 0) {
    return(cv_exact(problem, design, 0, Inf))
  }
  plan <- scout_grids[[if (has_many_rows(problem)) "many" else "few"]]
  grid <- top * 10^-seq(0, plan[["depth"]], by = 1 / plan[["steps"]])
  seconds <- length(design$folds$parts) * path_seconds(problem)
  is_local <- has_many_rows(problem) && seconds > affordable_seconds[["folds"]]
  most_df <- scouted_share * min(problem$nobs, problem$p)
  scouts <- descend(problem, design, grid, if (is_local && !is_followed(problem)) Inf else most_df)
  curve <- if (is_local) cv_near_choices(scouts) else cv_from_top(scouts)
  curve$stopped_at <- if (scouts$has_stopped && min(curve$rho) > 0) min(curve$rho)
  curve$fit$is_open <- if (!is_path(curve$fit) || curve$fit$ending == "complete") TRUE
  curve
}

# For each stretch between two scouts, how low the curve may come on it.
lowest_between <- function(scouts) {
  cvm <- scouts$curve$cvm
  size <- length(cvm)
  widths <- -diff(log(scouts$rho))
  if (size < 3) {
    return(rep(-Inf, size - 1))
  }
  inner <- 2:(size - 1)
  before <- widths[inner - 1]
  after <- widths[inner]
  share <- before / (before + after)
  chords <- (1 - share) * scouts$scores[inner - 1, ] + share * scouts$scores[inner + 1, ]
  bends <- pool_folds(scouts$scores[inner, , drop = FALSE] - chords, scouts$design$folds$weights)
  # A dip grows with its stretch: in proportion on a jagged curve, and faster on a smooth one.
  rates <- (abs(bends$cvm) / 2 + bends$cvsd) / sqrt(before * after)
  dips <- widths * pmax(c(0, rates), c(rates, 0))
  change <- abs(diff(cvm))
  pmin(cvm[-1], cvm[-size]) - ifelse(change < 4 * dips, (4 * dips - change)^2 / (16 * dips), 0)
}

# The stretches in which the curve may be at its best.
near_best <- function(scouts) {
  which(lowest_between(scouts) <= min(scouts$curve$cvm))
}

# Those in which it may first come within `limit`.
near_limit <- function(scouts, limit) {
  first <- c(which(scouts$curve$cvm <= limit), which.min(scouts$curve$cvm) + 1)[1]
  intersect(which(lowest_between(scouts) <= limit), seq_len(first - 1))
}

# The exact curve from the top to below its best point, and the scouts beyond.
cv_from_top <- function(scouts) {
  problem <- scouts$problem
  if (scouts$has_stopped && path_seconds(problem) > affordable_seconds[["whole"]]) {
    scouts <- add_scores(scouts, cut_stretches(scouts, max(near_best(scouts)) - 0:1, 3))
  }
  design <- scouts$design
  cvm <- scouts$curve$cvm
  best <- which.min(cvm)
  doubtful <- which(cvm <= cvm[best] + least_rough_margin * scouts$curve$cvsd[best])
  last <- max(near_best(scouts), doubtful) + 1
  ends <- c(if (scouts$has_stopped) scouts$rho[seq_along(cvm) >= last], 0)
  for (end in ends[unique(pmin(c(1, 3, Inf), length(ends)))]) {
    curve <- cv_exact(problem, design, end, Inf)
    if (min(curve$rho) > end || which.min(curve$cvm) < length(curve$rho)) {
      break
    }
  }
  if (end == 0 || min(curve$rho) > end) {
    return(curve)
  }
  # A rough score must not pass for the best.
  beyond <- which(scouts$rho < end & cvm > min(curve$cvm))
  more <- c(list(rho = scouts$rho, df = round(scouts$df)), scouts$curve[c("cvm", "cvsd")])
  curve[names(more)] <- Map(c, curve[names(more)], lapply(more, `[`, beyond))
  set_fields(curve, list(ending = NULL))
}

# A stretch is followed exactly once its width in log(rho), times the number of rows, is no more
# than this, which keeps its kinks few. Until then it is cut into at most so many parts.
widest_stretch <- 100
most_cuts <- 3

# With more coefficients than this, even those few kinks are too dear. The choices are then scouts,
# and the stretches beside them are no wider than the second figure.
most_followed_width <- 3000
widest_unfollowed <- 0.025

is_followed <- function(problem) {
  problem$p <= most_followed_width
}

# The scouts, with more in the stretches that `choose(scouts)` names, until those are narrow.
close_in <- function(scouts, choose) {
  problem <- scouts$problem
  rows <- NROW(problem$D) + NROW(problem$C)
  widest <- if (is_followed(problem)) widest_stretch / rows else widest_unfollowed
  repeat {
    widths <- -diff(log(scouts$rho))
    wide <- Filter(function(at) widths[at] > widest, choose(scouts))
    if (length(wide) == 0) {
      return(scouts)
    }
    parts <- pmin(ceiling(widths[wide] / widest), most_cuts)
    scouts <- add_scores(scouts, cut_stretches(scouts, wide, parts))
  }
}

# The values of rho that cut each of the stretches `at` into so many `parts`.
cut_stretches <- function(scouts, at, parts) {
  cuts <- function(at, parts) log_grid(scouts$rho[at], scouts$rho[at + 1], parts + 1)[2:parts]
  check_grid(unlist(Map(cuts, at[at > 0], parts)))
}

# The exact curve on each run of the stretches `at`. The stretch after the last scout ends at zero.
follow_stretches <- function(scouts, at) {
  rho <- c(scouts$rho, 0)
  at <- at[is_followed(scouts$problem)]
  lapply(unname(split(at, cumsum(c(TRUE, diff(at) > 1))[seq_along(at)])), function(run) {
    span <- rho[c(min(run), max(run) + 1)]
    curves <- fold_curves(scouts$problem, scouts$design, span)
    span[2] <- max(span[2], vapply(curves, function(curve) min(curve$rho), 0))
    stretch <- exact_stretch(curves, scouts$design$folds$weights, span)
    c(stretch, list(reports = Map(c, lapply(curves, `[`, "report"), fold = seq_along(curves))))
  })
}

# The exact choices, with the scouts for the rest of the curve.
cv_near_choices <- function(scouts) {
  scouts <- close_in(scouts, function(scouts) {
    union(near_best(scouts), near_limit(scouts, one_error_up(scouts$curve)))
  })
  last <- if (!scouts$has_stopped) length(scouts$rho)
  around_best <- follow_stretches(scouts, c(near_best(scouts), last))
  known <- join_points(c(around_best, list(scout_points(scouts))))
  best <- lapply(known, `[`, which.min(known$cvm))
  limit <- one_error_up(best)
  scouts <- close_in(scouts, function(scouts) near_limit(scouts, limit))
  around_limit <- follow_stretches(scouts, near_limit(scouts, limit))
  crossings <- lapply(around_limit, function(stretch) {
    rho <- last_within(stretch, limit)
    if (!is.na(rho)) c(list(rho = rho), stretch$pooled(rho))
  })
  end <- lapply(known, `[`, length(known$rho))
  curve <- join_points(c(list(best), crossings, list(end, scout_points(scouts))))
  reports <- unlist(lapply(c(around_best, around_limit), `[[`, "reports"), recursive = FALSE)
  c(curve, fit_to_choices(scouts, curve), list(
    reports = merge_reports(c(scouts$results, reports)),
    ending = if (!scouts$has_stopped) path_ending("inaccurate", "a fold's path")
  ))
}

one_error_up <- function(curve) {
  best <- which.min(curve$cvm)
  curve$cvm[best] + curve$cvsd[best]
}

scout_points <- function(scouts) {
  c(scouts["rho"], scouts$curve[c("cvm", "cvsd")])
}

# The `rho`, `cvm` and `cvsd` of all the `parts`, in order. Of two at one rho, the first counts.
join_points <- function(parts) {
  gather <- function(field) unlist(lapply(parts, `[[`, field))
  kept <- match(check_grid(gather("rho")), gather("rho"))
  lapply(rlang::set_names(c("rho", "cvm", "cvsd")), function(field) gather(field)[kept])
}

# The `fit` to all the rows, down to just below the curve's best point, and the curve's `df`.
fit_to_choices <- function(scouts, curve) {
  problem <- scouts$problem
  last <- min(which.min(curve$cvm) + 1, length(curve$rho))
  rho <- curve$rho[seq_len(if (scouts$has_stopped) last else length(curve$rho))]
  is_affordable <- path_seconds(problem) <= affordable_seconds[["whole"]]
  fit <- if (is_affordable) solve_path(problem, min(rho), Inf) else solve_grid(problem, rho)
  fit$rho_max <- scouts$rho[1]
  df <- if (is_path(fit)) path_df(fit, place_rho(fit, pmax(rho, min(fit$rho)))) else fit$df
  list(fit = fit, df = c(df, round(scouts$df[match(curve$rho[-seq_along(rho)], scouts$rho)])))
}
