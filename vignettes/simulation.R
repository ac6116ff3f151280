# The two simulations of Gaines and Zhou (2016), run on the installed conlasso. From the package's
# root:
#
#   Rscript vignettes/simulation.R REPLICATES [REPLICATES-AT-THE-LARGEST-SIZE]
#
# Writes vignettes/simulation.csv, which `tools/vignettes algorithms` turns into the vignette. It
# has a row for each simulation, size, method and scale of rho: the mean time with its standard
# error, and the relative gap to QP's objective in the replicate where that is largest in size.

library(conlasso)

sizes <- data.frame(n = c(50, 100, 500, 1000), p = c(100, 500, 1000, 2000))
scales <- c(0.2, 0.4, 0.6, 0.8)

simulations <- list(
  "sum to zero" = function(p) {
    list(beta = rep(c(1, -1, 0, 0), each = p / 4), A = matrix(1, 1, p))
  },
  "non-negative" = function(p) list(beta = c(1:10, numeric(p - 10)), C = -diag(p))
)

# QP and ADMM are not polished, so that their errors are their own.
methods_for <- function(n) {
  list(
    qp = list(method = "qp", control = classo_control(polish = FALSE)),
    admm = list(method = "admm", control = classo_control(polish = FALSE)),
    admm_fixed = list(method = "admm", control = classo_control(polish = FALSE, tau = 1 / n)),
    auto = list(method = "auto", control = classo_control())
  )
}

# A quick call is repeated for a fifth of a second, and its time is the median.
timed <- function(call) {
  seconds <- numeric()
  while (sum(seconds) < 0.2) {
    started <- Sys.time()
    value <- call()
    seconds <- c(seconds, as.numeric(Sys.time() - started, units = "secs"))
  }
  list(value = value, seconds = stats::median(seconds))
}

run_replicate <- function(seed, simulation, n, p) {
  set.seed(seed)
  truth <- simulations[[simulation]](p)
  x <- matrix(stats::rnorm(n * p), n)
  y <- drop(x %*% truth$beta) + stats::rnorm(n)
  path <- timed(function() classo_path(x, y, A = truth$A, C = truth$C))

  rows <- lapply(scales, function(scale) {
    rho <- scale * path$value$rho[1]
    runs <- lapply(methods_for(n), function(how) {
      timed(function() {
        classo(
          x, y,
          A = truth$A, C = truth$C, rho = rho, method = how$method, control = how$control
        )
      })
    })
    runs$path <- path
    objective <- vapply(runs, function(run) {
      beta <- coef(run$value, rho = rho)
      sum((y - x %*% beta)^2) / 2 + rho * sum(abs(beta))
    }, 0)
    data.frame(
      scale = scale,
      method = names(runs),
      seconds = vapply(runs, function(run) run$seconds, 0),
      points = vapply(runs, function(run) length(run$value$rho), 0),
      gap = objective / objective[["qp"]] - 1,
      converged = vapply(runs, function(run) all(run$value$status == "optimal"), TRUE)
    )
  })
  do.call(rbind, rows)
}

# `seconds` is per fit, or per kink of a path; `total` is the whole call.
summarise_runs <- function(runs) {
  each <- runs$seconds / runs$points
  figures <- c(
    seconds = mean(each),
    seconds_se = stats::sd(each) / sqrt(nrow(runs)),
    total = mean(runs$seconds),
    points = mean(runs$points),
    gap = runs$gap[which.max(abs(runs$gap))]
  )
  data.frame(
    runs[1, c("method", "scale")],
    replicates = nrow(runs),
    converged = sum(runs$converged),
    as.list(signif(figures, 4))
  )
}

run_size <- function(simulation, n, p, replicates) {
  message(sprintf("%s: %s, n = %d, p = %d", format(Sys.time(), "%T"), simulation, n, p))
  runs <- do.call(rbind, lapply(seq_len(replicates), run_replicate, simulation, n, p))
  cells <- lapply(split(runs, runs[c("scale", "method")]), summarise_runs)
  data.frame(simulation, n, p, do.call(rbind, cells))
}

processor <- function() {
  lines <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  c(sub(".*: ", "", grep("^model name", lines, value = TRUE)), R.version$arch)[1]
}

counts <- suppressWarnings(as.numeric(commandArgs(trailingOnly = TRUE)))
if (!length(counts) %in% 1:2 || !all(is.finite(counts) & counts >= 1 & counts %% 1 == 0)) {
  stop("Give the number of replicates, and optionally another for the largest size.", call. = FALSE)
}
if (!dir.exists("vignettes")) {
  stop("Run this from the package's root.", call. = FALSE)
}
sizes$replicates <- c(rep(counts[1], nrow(sizes) - 1), counts[length(counts)])

plan <- merge(sizes, data.frame(simulation = names(simulations)))
results <- do.call(rbind, Map(run_size, plan$simulation, plan$n, plan$p, plan$replicates))
writeLines(
  c(
    sprintf("# %s, R %s", processor(), getRversion()),
    utils::capture.output(utils::write.csv(results, quote = FALSE, row.names = FALSE))
  ),
  "vignettes/simulation.csv"
)
