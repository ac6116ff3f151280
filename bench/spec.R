# The words in which jobs are written.

# `memory` bounds conlasso's peak, `rise` its peak over the process with the data, and `size` its
# result, in MB.
job <- function(title, problem, rho, ours, ..., memory = NA, rise = NA, size = NA) {
  first <- c(entry(ours), memory = memory, rise = rise, size = size)
  entries <- Filter(Negate(is.null), list(conlasso = first, ...))
  list(title = title, problem = problem, rho = rho, entries = entries)
}

# A `slow` entry takes over about ten seconds. `problem` and `rho` replace the job's for this entry,
# and its process is stopped after `limit` seconds.
entry <- function(solver, target = NULL, slow = FALSE, problem = NULL, rho = NULL, limit = NULL) {
  limit <- if (!is.null(limit)) limit else if (slow) peer_limit() else 1800
  list(solver = solver, target = target, slow = slow, problem = problem, rho = rho, limit = limit)
}

# An entry that is not worth a long wait.
peer <- function(...) entry(..., limit = peer_limit())

peer_limit <- function() as.numeric(Sys.getenv("CONLASSO_BENCH_SECONDS", "60"))

# Any time below `or_under` seconds also meets the target.
at_most <- function(times, aim = NULL, or_under = NULL) {
  extras <- c(sprintf(", or under %s s", or_under), sprintf(" (aim %s)", aim))
  text <- paste(c("at most ", times, " x", extras), collapse = "")
  list(ratio = times, or_under = or_under, text = text)
}

faster <- function(times, aim = NULL) {
  list(ratio = 1 / times, text = paste0(times, " x faster", sprintf(" (aim %s)", aim)))
}

# Shown, but not required.
aim <- function(times) list(text = sprintf("(aim %s x)", times))
