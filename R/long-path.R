# A long path of a signal stores its changes, not its coefficients at every kink. The core reads
# them back at any rho, and certifies what it has read.

# `path` has no points so far, and `changes` is what the core found in their place.
as_long_path <- function(path, changes) {
  size <- length(changes$kinks$rho)
  fields <- c("rho", "df", "df_below", "objective", "loss", "kkt")
  path[fields] <- changes$kinks[fields]
  path$status <- rep("optimal", size)
  path$iterations <- seq_len(size)
  path$intercept <- matrix(0, 1, size)
  path["beta"] <- list(NULL)
  path$certified <- changes$certified
  path$changes <- list(sheets = changes$sheets, penalty = changes$kinks$penalty)
  structure(path, class = c("classo_long_path", class(path)))
}

is_long_path <- function(solution) {
  inherits(solution, "classo_long_path")
}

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
  warn_accuracy(accuracy_report(raw))
  as_compressed(raw$beta, path$problem$p)
}

run_on_changes <- function(path, job, rho) {
  problem <- path$problem
  problem$control$progress <- FALSE
  run_core(
    problem,
    function(control) job(problem, path$changes$sheets, rho, control),
    "Ask for fewer values of {.arg rho}."
  )
}

# The number of non-zeros at each kink, and what path_events() gives.
replay_changes <- function(path, labelled = TRUE) {
  problem <- path$problem
  raw <- run_on_changes(path, core_events, path$rho)
  if (!labelled) {
    return(raw["nonzero"])
  }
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
