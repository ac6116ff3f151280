# Measures one entry of one job in a process of its own, so that the peak memory is its alone.
# run.R starts it as: Rscript bench/worker.R JOB ENTRY-NUMBER RESULT.rds MARKER

source("bench/module.R")

arguments <- commandArgs(trailingOnly = TRUE)
job <- module("jobs")$jobs[[arguments[1]]]
entry <- job$entries[[as.integer(arguments[2])]]

result <- tryCatch(
  {
    args <- if (is.null(entry$problem)) job$problem() else entry$problem()
    rho <- if (is.null(entry$rho)) job$rho(args) else entry$rho(args)
    module("measure")$measure(entry$solver, args, rho, marker = arguments[4])
  },
  bench_unavailable = function(condition) list(skipped = conditionMessage(condition)),
  error = function(condition) list(error = conditionMessage(condition))
)
saveRDS(result, arguments[3])
