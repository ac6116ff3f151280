# A long path of a signal stores its changes, not its coefficients at every kink. The core reads
# them back at any rho, and certifies what it has read.

#' @export
`$.classo_long_path` <- function(x, name) {
  if (startsWith("beta", name)) all_kinks_beta(x) else NextMethod()
}

#' @export
`[[.classo_long_path` <- function(x, i, ...) {
  if (identical(i, "beta")) all_kinks_beta(x) else NextMethod()
}

# Twelve bytes an entry, in the core and again in R.
all_kinks_beta <- function(path) {
  check_format(path)
  check_memory(
    24 * path$problem$p * length(path$rho),
    path$problem$control$max_memory,
    sprintf("`$beta` at all %s, which is too large to build", count_of(length(path$rho), "kink")),
    "Read the path where you need it, with {.code coef(path, rho = )}."
  )
  read_changes(path, path$rho)
}

# The coefficients at each `rho`, as a sparse matrix.
read_changes <- function(path, rho) {
  raw <- run_on_changes(path, core_read, pmin(rho, path$rho[1]))
  warn_accuracy(accuracy_report(c(raw, path["problem"])))
  as_compressed(raw$beta, path$problem$p)
}

run_on_changes <- function(path, job, rho) {
  problem <- path$problem
  problem$control$progress <- FALSE
  run_core(
    problem,
    function(problem, control) job(problem, path$changes$sheets, rho, control),
    "Ask for fewer values of {.arg rho}."
  )
}

# The number of non-zeros at each kink, and what path_events() gives.
replay_changes <- function(path) {
  problem <- path$problem
  raw <- run_on_changes(path, core_events, path$rho)
  labellers <- list(
    function(index) support_names(problem, index),
    function(index) row_labels(problem, "C", index),
    function(index) bound_labels(problem, "lower", index),
    function(index) bound_labels(problem, "upper", index)
  )
  name <- character(length(raw$kink))
  for (limit in unique(raw$limit)) {
    name[raw$limit == limit] <- labellers[[limit]](raw$index[raw$limit == limit])
  }
  verb <- 2L * (raw$limit > 1) + 2L - raw$is_loose_below
  event <- c("enters", "leaves", "released", "binds")[verb]
  list(nonzero = raw$nonzero, events = data.frame(rho = path$rho[raw$kink], event, name))
}

# A picture of a long path reads no more than so many coefficients, at between so many values of
# rho.
most_traced_values <- 1e7
traced_steps <- c(10, 400)

long_kind <- function() {
  new_solution_kind(
    function(path, place) {
      check_dense(path$problem, path$problem$p, length(place$rho), "the coefficients")
      rho <- ifelse(place$above == place$below, path$rho[place$above], place$rho)
      set_fields(read_between(path, place), list(beta = read_changes(path, rho)))
    },
    # These count all the terms, which on a chain or a graph is as good.
    sizes = function(path, ...) run_on_changes(path, core_events, path$rho)$nonzero,
    sums = function(path) path$changes$penalty,
    course = replay_changes,
    # Kinks grow denser as rho falls, and so are passed over more and more.
    drawn = function(path, xvar, xlim) {
      steps <- min(max(most_traced_values %/% path$problem$p, traced_steps[1]), traced_steps[2])
      kinks <- sort(unique(round(log_grid(1, length(path$rho), steps))))
      drawn_kinks(path$rho[kinks], xvar, min(steps, 200))
    }
  )
}
