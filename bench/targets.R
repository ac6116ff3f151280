# A table of jobs, each with its time beside a peer's and its target.

report <- module("report")
measure <- module("measure")

has_peer <- function(name) {
  is_there <- requireNamespace(name, quietly = TRUE)
  if (!is_there) message(name, " is not installed, so its times are left out.")
  is_there
}

# The last value of so many calls, and their median time.
timed <- function(call, repeats = 3) {
  runs <- replicate(repeats, measure$stopwatch(call), simplify = FALSE)
  list(value = runs[[repeats]]$value, seconds = median(vapply(runs, `[[`, 0, "seconds")))
}

row <- function(job, result, seconds, peer_seconds, target, met) {
  show <- function(value) if (is.na(value)) "" else sprintf("%.2g", value)
  c(
    Job = job, Result = result, Seconds = show(seconds), `Peer's seconds` = show(peer_seconds),
    `Time ratio` = show(seconds / peer_seconds), Target = target, Met = if (met) "yes" else "NO"
  )
}

# Prints the table, writes it into the page if `--page` was given, and ends R.
publish <- function(table, section) {
  writeLines(c(report$machine(), "", report$markdown(table)))
  if ("--page" %in% commandArgs(trailingOnly = TRUE)) {
    lines <- report$markdown(table[, !colnames(table) %in% c("Target", "Met")])
    lines <- gsub(" +", " ", gsub("-{3,}", "---", lines))
    report$write_section(section, c(report$machine(), "", lines))
  }
  quit(status = as.integer(any(table[, "Met"] == "NO")))
}
