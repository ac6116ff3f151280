# Measures one solver on one problem: its time, its memory and the quality of its answer.

assess <- module("assess")
glmnet <- module("glmnet")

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

# A call quicker than this is run again, and the better time is kept.
quick_seconds <- 0.05

# The value is the error, if there is one. glmnet notices the limit only when it returns to R.
within_limit <- function(call, time_limit) {
  limited <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = time_limit)
    suppressWarnings(call())
  }
  run <- function() stopwatch(function() tryCatch(limited(), error = identity))
  timing <- run()
  if (timing$seconds < quick_seconds) timing$seconds <- min(timing$seconds, run()$seconds)
  failed <- inherits(timing$value, "error")
  timing$stopped <- failed && timing$seconds >= time_limit
  timing$error <- if (failed && !timing$stopped) gsub("\\s+", " ", conditionMessage(timing$value))
  if (failed) timing$value <- NULL
  timing
}

# Memory is read after the first call, before repeats leave garbage. That call also loads code, so
# it is left out of the median unless it is the only one.
#
# The file `marker` is made, empty, as the first call starts, and gets that call's time when it
# ends. From it run.R can tell how far a process got before it was stopped.
time_calls <- function(call, marker) {
  gc()
  before <- memory("VmRSS")
  file.create(marker)
  first <- stopwatch(call)
  writeLines(format(first$seconds), marker)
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

run_in_r <- function(solver, args, rho, marker) {
  if (!requireNamespace(solver$package, quietly = TRUE)) {
    unavailable(solver$package, "is not installed")
  }
  timing <- time_calls(function() solver$run(args, rho), marker)
  answer <- if (!is.null(solver$answer)) solver$answer(timing$fit, rho)
  timing$fit <- NULL
  c(timing, answer, version = format(utils::packageVersion(solver$package)))
}

# Arrays travel as files of doubles, and a sparse one as its compressed columns.
write_array <- function(value, name, folder) {
  parts <- if (inherits(value, "sparseMatrix")) {
    value <- methods::as(methods::as(value, "CsparseMatrix"), "generalMatrix")
    list(values = value@x, shape = dim(value), rows = value@i, starts = value@p)
  } else {
    list(values = value, shape = if (is.null(dim(value))) length(value) else dim(value))
  }
  for (part in names(parts)) {
    writeBin(as.double(parts[[part]]), file.path(folder, paste0(name, ".", part)))
  }
}

# Python times itself, so neither the files nor its start-up count. The first interpreter that has
# the peer runs it.
run_in_python <- function(solver, args, rho, marker) {
  interpreters <- strsplit(Sys.getenv("CONLASSO_BENCH_PYTHON"), .Platform$path.sep)[[1]]
  if (length(interpreters) == 0) unavailable("CONLASSO_BENCH_PYTHON is not set")
  folder <- tempfile()
  dir.create(folder)
  writeLines(glmnet$family_of(args), file.path(folder, "family"))
  arrays <- args[!names(args) %in% c("family", "intercept")]
  arrays <- c(Filter(Negate(is.null), arrays), list(rho = rho))
  arrays$intercept <- glmnet$has_intercept(args)
  for (name in names(arrays)) write_array(arrays[[name]], name, folder)
  options <- c("bench/python_peers.py", solver$python, folder, time_budget, most_repeats, marker)
  for (interpreter in interpreters) {
    status <- system2(interpreter, shQuote(options))
    if (status != 3) break
  }
  if (status == 3) unavailable(solver$python, "is not installed for CONLASSO_BENCH_PYTHON")
  if (status != 0) stop("Python stopped with status ", status)

  read <- function(name) {
    file <- file.path(folder, name)
    readBin(file, "double", file.size(file) / 8)
  }
  text <- c(version = "character", note = "character")
  timing <- read.csv(file.path(folder, "timing"), colClasses = text)
  if (timing$note == "") timing$note <- NULL
  rho <- read("solved_rho")
  c(as.list(timing), list(rho = rho, beta = matrix(read("beta"), ncol = length(rho))))
}

measure <- function(solver, args, rho, marker = tempfile()) {
  force(args)
  force(rho)
  run <- if (is.null(solver$python)) run_in_r else run_in_python
  result <- run(solver, args, rho, marker)
  if (!is.null(result$beta)) {
    judge <- if (isTRUE(solver$unconstrained)) assess$unconstrained else assess$constrained
    result <- c(result, judge(args, result$rho, result$beta))
  }
  result$beta <- NULL
  result
}
