# Measures one solver on one problem: its time, its memory and the quality of its answer.

# A call is repeated until this many seconds are spent, or it has run `most_repeats` times.
time_budget <- 3
most_repeats <- 201

# In MB, or NA where there is no /proc. "VmRSS" is resident now, and "VmHWM" the most so far.
memory <- function(field) {
  if (!file.exists("/proc/self/status")) {
    return(NA_real_)
  }
  line <- grep(paste0("^", field), readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("\\D", "", line)) * 1024 / 1e6
}

# Sys.time() resolves microseconds, and system.time() only milliseconds.
stopwatch <- function(call) {
  started <- Sys.time()
  value <- call()
  list(seconds = as.numeric(Sys.time() - started, units = "secs"), value = value)
}

# Memory is read after the first call, before repeats leave garbage. That call also loads code, so
# it is left out of the median unless it is the only one.
time_calls <- function(call) {
  gc()
  before <- memory("VmRSS")
  first <- stopwatch(call)
  peak <- memory("VmHWM")
  seconds <- numeric()
  while (first$seconds + sum(seconds) < time_budget && length(seconds) < most_repeats) {
    seconds <- c(seconds, stopwatch(call)$seconds)
  }
  if (length(seconds) == 0) seconds <- first$seconds
  list(
    seconds = median(seconds), repeats = length(seconds), peak = peak, rise = peak - before,
    fit = first$value
  )
}

unavailable <- function(...) stop(errorCondition(paste(...), class = "bench_unavailable"))

run_in_r <- function(solver, args, rho) {
  if (!requireNamespace(solver$package, quietly = TRUE)) {
    unavailable(solver$package, "is not installed")
  }
  timing <- time_calls(function() solver$run(args, rho))
  answer <- if (!is.null(solver$answer)) solver$answer(timing$fit, rho)
  timing$fit <- NULL
  c(timing, answer, version = format(utils::packageVersion(solver$package)))
}

# Arrays travel as files of doubles. Python times itself, so neither they nor its start-up count.
run_in_python <- function(solver, args, rho) {
  interpreter <- Sys.getenv("CONLASSO_BENCH_PYTHON")
  if (interpreter == "") unavailable("CONLASSO_BENCH_PYTHON is not set")
  folder <- tempfile()
  dir.create(folder)
  arrays <- c(args, list(rho = rho))
  for (name in names(arrays)) {
    writeBin(as.double(arrays[[name]]), file.path(folder, name))
  }
  options <- c("bench/python_peers.py", solver$python, folder, time_budget, most_repeats)
  status <- system2(interpreter, shQuote(options))
  if (status == 3) unavailable(solver$python, "is not installed for CONLASSO_BENCH_PYTHON")
  if (status != 0) stop("Python stopped with status ", status)

  beta <- readBin(file.path(folder, "beta"), "double", ncol(args$x) * length(rho))
  timing <- read.csv(file.path(folder, "timing"), colClasses = c(version = "character"))
  c(as.list(timing), list(rho = rho, beta = matrix(beta, ncol = length(rho))))
}

# The objective at each rho and the worst breach of a constraint, from the coefficients alone.
assess <- function(args, rho, beta) {
  times <- function(rows) if (is.null(rows)) beta else as.matrix(rows %*% beta)
  intercept <- numeric(length(rho))
  if (isTRUE(args$intercept) || !is.null(args$family)) {
    intercept <- beta[1, ]
    beta <- beta[-1, , drop = FALSE]
  }
  loss <- function(eta) {
    if (is.null(args$family)) sum((args$y - eta)^2) / 2 else sum(log1p(exp(eta)) - args$y * eta)
  }
  eta <- times(args$x)
  losses <- vapply(seq_along(rho), function(k) loss(eta[, k] + intercept[k]), 0)
  list(
    objective = losses + rho * colSums(abs(times(args$D))),
    null_objective = loss(numeric(length(args$y))),
    violation = max(
      0,
      if (!is.null(args$A)) abs(times(args$A) - args$b),
      if (!is.null(args$C)) times(args$C) - args$d
    )
  )
}

measure <- function(solver, args, rho) {
  force(args)
  force(rho)
  run <- if (is.null(solver$python)) run_in_r else run_in_python
  result <- run(solver, args, rho)
  if (!is.null(result$beta)) result <- c(result, assess(args, result$rho, result$beta))
  result$beta <- NULL
  result
}
