# What changes at each kink of a path.

# `points` are those at the kinks, and then perhaps those in the middle of each segment.
path_events <- function(path, points = path) {
  problem <- path$problem
  kinks <- path$rho
  support <- support_matrix(points)
  ever <- sort(unique(support@i)) + 1L
  check_dense(problem, length(ever), length(points$rho), "the events")
  events <- list(segment_changes(
    dense_block(support, ever, seq_along(points$rho)) != 0,
    length(kinks),
    function(rows) support_names(problem, ever[rows]),
    c("enters", "leaves")
  ))
  beta <- dense_beta(points)
  blocks <- class_blocks(beta$values, count_classes(problem))
  for (class in seq_along(blocks)) {
    for (limits in loose_limits(problem, beta$terms, blocks[[class]])) {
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
  bounds <- c(loose_norms(problem, terms, beta), bounds)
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

# The same for the norms, and for the coefficients that each can keep at a centre of its own.
loose_norms <- function(problem, terms, beta) {
  at_center <- lapply(seq_along(problem$norm_limit), function(k) {
    center <- problem$norm_center[terms, k]
    others <- cbind(coefficient_center(problem, terms), problem$lower[terms], problem$upper[terms])
    listed <- which(rowSums(others == center) == 0)
    list(
      loose = beta[listed, , drop = FALSE] != center[listed],
      label = function(rows) {
        names <- term_names(problem, terms[listed[rows]])
        sprintf("%s == %s", names, format_number(center[listed[rows]], 7))
      }
    )
  })
  label <- function(rows) as.character(problem$norm_labels[rows])
  c(list(list(loose = norm_slack(problem, beta, terms) > 0, label = label)), at_center)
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

# Slack of rows of C at columns of coefficients, with rounding set to exactly zero.
inequality_slack <- function(rows, limit, beta) {
  slack <- limit - as.matrix(rows %*% beta)
  size <- abs(limit) + as.matrix(abs(rows) %*% abs(beta))
  replace(slack, abs(slack) <= 1e-10 * size, 0)
}
