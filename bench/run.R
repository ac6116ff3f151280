# Times the installed conlasso against each peer that is installed. From the package's root:
#
#   Rscript bench/run.R [JOB...]    those jobs, or all; "soil" means every job that starts so
#     --no-slow-peers               leaves out the peers that take over about ten seconds
#     --page                        also writes each table of docs/performance.md whose jobs all ran
#     --list                        names the jobs and stops
#
# CONLASSO_DATA_DIR names the folder with soil.rds, tumor.txt and maros-meszaros/ (by default
# ../shared/data). CONLASSO_BENCH_PYTHON names a Python that has the packages in
# bench/requirements.txt, or several, separated as in PATH. CONLASSO_BENCH_SECONDS is the time limit
# of the slower peers (by default 60); a peer that is stopped is shown as a bound.
#
# Each entry runs in a process of its own, on one thread unless the job is about threads. Its time
# is that of the whole call, as the median of as many repeats as fit in three seconds. The objective
# gap is the peer's objective less conlasso's, relative to conlasso's, where they differ most.
# Violation is the worst breach of a constraint. A peer that solves the problem without its
# constraints has its KKT residual on that problem instead (see assess.R). Peak memory is the
# process's, and the rise is what the call added to the data.
#
# The table is also written to output/bench/results.md and results.csv. The exit status is 1 if a
# target is missed, an answer is not certified to 1e-8, a solver fails or conlasso is missing.

source("bench/module.R")
jobs <- module("jobs")$jobs
report <- module("report")
titles <- vapply(jobs, `[[`, "", "title")

choose_jobs <- function(words) {
  if (length(words) == 0) words <- ""
  unique(unlist(lapply(words, function(word) {
    matches <- if (word %in% names(jobs)) word else names(jobs)[startsWith(names(jobs), word)]
    if (length(matches) == 0) stop("No job or option is called ", word, "; try --list.")
    matches
  })))
}

run_entry <- function(name, number) {
  file <- tempfile(fileext = ".rds")
  marker <- tempfile()
  limit <- jobs[[name]]$entries[[number]]$limit
  deadline <- Sys.time() + limit
  arguments <- shQuote(c("bench/worker.R", name, number, file, marker))
  rscript <- file.path(R.home("bin"), "Rscript")
  status <- suppressWarnings(system2(rscript, arguments, timeout = limit))
  if (status == 124 && number > 1 && file.exists(marker)) {
    return(stopped_result(marker, deadline))
  }
  if (status == 0) readRDS(file) else list(error = paste("stopped with status", status))
}

stopped_result <- function(marker, deadline) {
  seconds <- scan(marker, quiet = TRUE)
  if (length(seconds) == 1) {
    return(list(seconds = seconds, note = "stopped before its answer was checked"))
  }
  seconds <- as.numeric(deadline - file.mtime(marker), units = "secs")
  list(seconds = seconds, is_bound = TRUE, note = "stopped at the time limit")
}

run_job <- function(name, slow_peers) {
  cat(sprintf("\n%s: %s\n", name, titles[[name]]))
  entries <- jobs[[name]]$entries
  results <- lapply(seq_along(entries), function(i) {
    if (entries[[i]]$slow && !slow_peers) list(skipped = "slow: left out") else run_entry(name, i)
  })
  rows <- do.call(rbind, lapply(seq_along(entries), function(i) {
    report$judge(name, names(entries)[i], entries[[i]], results[[i]], if (i > 1) results[[1]])
  }))
  writeLines(report$markdown(report$cells(rows)))
  rows
}

words <- commandArgs(trailingOnly = TRUE)
chosen <- choose_jobs(setdiff(words, c("--list", "--no-slow-peers", "--page")))
if ("--list" %in% words) {
  writeLines(paste(format(chosen), titles[chosen]))
  quit()
}

writeLines(report$machine())
rows <- do.call(rbind, lapply(chosen, run_job, slow_peers = !"--no-slow-peers" %in% words))
report$write_results(rows, titles, "output/bench")
if ("--page" %in% words) {
  report$write_page(rows, titles, module("jobs")$section_of)
}

failed <- sum(!rows$met, na.rm = TRUE)
cat("\nWritten to output/bench/results.md and results.csv.\n")
cat(sprintf(
  "%d passed, %d failed, %d skipped\n",
  sum(rows$met, na.rm = TRUE), failed, sum(is.na(rows$met) & is.na(rows$seconds))
))
quit(status = as.integer(failed > 0 || system.file(package = "conlasso") == ""))
