# What changes at each kink of a path.

# The number of non-zeros at each entry, and the `events` of a path.
solution_course <- function(solution) {
  if (is_long_path(solution)) {
    return(replay_changes(solution))
  }
  support <- support_matrix(solution)
  list(nonzero = diff(support@p), events = if (is_path(solution)) path_events(solution, support))
}

path_events <- function(path, support) {
  problem <- path$problem
  kinks <- path$rho
  points <- locate_rho(path, NULL)
  if (is_curved(path) && length(kinks) > 1) {
    # On a curve, a term can enter at one kink and leave at the next.
    middles <- (kinks[-1] + kinks[-length(kinks)]) / 2
    path <- add_points(path, middles)
    points <- stored_entries(path, match(c(kinks, middles), path$rho))
    support <- support_matrix(path)
  }
  ever <- sort(unique(support@i)) + 1L
  check_dense(problem, length(ever), length(points$rho), "the events")
  events <- list(segment_changes(
    dense_block(support, ever, points$above) != 0,
    length(kinks),
    function(rows) support_names(problem, ever[rows]),
    c("enters", "leaves")
  ))
  terms <- stored_terms(path)
  beta <- stored_beta(path, points, terms)
  for (class in seq_len(count_classes(problem))) {
    own <- beta[(class - 1) * length(terms) + seq_along(terms), , drop = FALSE]
    for (limits in loose_limits(problem, terms, own)) {
      label <- function(rows) with_class(limits$label(rows), problem, class)
      changes <- segment_changes(limits$loose, length(kinks), label, c("released", "binds"))
      events <- c(events, list(changes))
    }
  }
  events <- do.call(rbind, events)
  events <- events[order(events$kink), ]
  data.frame(rho = kinks[events$kink], event = events$event, name = events$name)
}

# For the inequalities and each side's bounds: which are `loose` at each column of `beta`, which has
# the rows `terms`, and how to `label` them.
loose_limits <- function(problem, terms, beta) {
  bounds <- lapply(c("lower", "upper"), function(side) {
    bound <- problem[[side]][terms]
    # Meeting a bound at the penalty's centre is already reported as leaving.
    is_apart <- bound != coefficient_center(problem, terms)
    listed <- which(is.finite(bound) & (is_apart | !is.null(problem$D)))
    list(
      loose = beta[listed, , drop = FALSE] != bound[listed],
      label = function(rows) bound_labels(problem, side, terms[listed[rows]])
    )
  })
  if (is.null(problem$C)) {
    return(bounds)
  }
  rows <- problem$C[, terms, drop = FALSE]
  moving <- which(Matrix::rowSums(abs(rows)) > 0)
  check_dense(problem, length(moving), ncol(beta), "the events")
  inequalities <- list(
    loose = inequality_slack(rows[moving, , drop = FALSE], problem$d[moving], beta) > 0,
    label = function(rows) row_labels(problem, "C", moving[rows])
  )
  c(list(inequalities), bounds)
}

# `loose` says which rows are off their limit at each kink up to the `last`, and then perhaps in the
# middle of each segment. A row is loose on a segment when it is loose anywhere on it, and an event
# is a difference between the segments that meet at a kink.
segment_changes <- function(loose, last, label, verbs) {
  segments <- seq_len(last - 1)
  below <- loose[, segments, drop = FALSE] | loose[, segments + 1, drop = FALSE]
  if (ncol(loose) > last) {
    below <- below | loose[, last + segments, drop = FALSE]
  }
  above <- cbind(loose[, 1, drop = FALSE], below)[, -last, drop = FALSE]
  changes <- which(above != below, arr.ind = TRUE, useNames = FALSE)
  data.frame(
    kink = changes[, 2],
    event = verbs[2 - below[changes]],
    name = label(changes[, 1])
  )
}
