# Looks for speed cliffs: times classo()'s default grid against glmnet on random problems. From the
# package's root:
#
#   Rscript bench/sweep.R [FIRST LAST]    those seeds, or 1 to 200
#     --page                              also writes the sweep's table in docs/performance.md
#
# sweep-problems.R draws the problems. glmnet gets the same x, y, family, alpha and grid, and no
# constraints. Where conlasso's grid means nothing to it (with a D, whose rho has other units, or
# when there is no grid) it gets one as deep from its own largest useful rho, marked "own".
#
# A fit is stopped after CONLASSO_SWEEP_SECONDS (by default 5), and its ratio is then a lower
# bound. The table is written to output/bench/sweep.csv. The exit status is 1 if a fit fails.

source("bench/module.R")
glmnet <- module("glmnet")
measure <- module("measure")
problems <- module("sweep-problems")
solvers <- module("solvers")

time_limit <- as.numeric(Sys.getenv("CONLASSO_SWEEP_SECONDS", "5"))

time_within_limit <- function(call) measure$within_limit(call, time_limit)

own_grid <- function(args) {
  # glmnet reports a stand-in for its first value, so that is found from the next two.
  lambda <- glmnet$fit(args, NULL, nlambda = 3, lambda.min.ratio = 0.9)$lambda
  depth <- if (nrow(args$x) < ncol(args$x)) 1e-2 else 1e-4
  nrow(args$x) * lambda[2] / sqrt(0.9) * depth^seq(0, 1, length.out = 100)
}

status_of <- function(timing) {
  if (timing$stopped) {
    return("stopped")
  }
  if (!is.null(timing$error)) "error" else c(setdiff(timing$value$status, "optimal"), "optimal")[1]
}

run_seed <- function(seed) {
  problem <- problems$draw(seed)
  args <- problem$args
  ours <- time_within_limit(function() solvers$call_with(conlasso::classo, args))
  fit <- ours$value
  is_shared <- is.null(args$D) && length(fit$rho) > 1
  rho <- if (is_shared) fit$rho else own_grid(args)
  peer <- time_within_limit(function() glmnet$fit(args, rho))
  is_timed <- is.null(ours$error) && is.null(peer$error)
  row <- data.frame(
    problem$traits,
    seconds = ours$seconds, glmnet_seconds = peer$seconds,
    ratio = if (is_timed) ours$seconds / peer$seconds else NA,
    status = status_of(ours), kkt = if (is.null(fit)) NA else max(fit$kkt),
    max_df = if (is.null(fit)) NA else max(fit$df),
    plan = paste(unlist(fit$plan), collapse = " "),
    glmnet_grid = if (is_shared) "same" else "own", glmnet_values = length(peer$value$lambda),
    note = paste(c(ours$error, peer$error), collapse = "; ")
  )
  writeLines(describe(row))
  row
}

describe <- function(rows) {
  trimws(which = "right", with(rows, sprintf(
    "%3d %5d x %-5d %-5.2g %-14s %-11s a=%-3g %-10s %-5s %6.3f / %5.3f s %s%6.1f x %s %.0e [%s] %s",
    seed, n, p, density, correlation, family, alpha, constraints, penalty, seconds, glmnet_seconds,
    ifelse(status == "stopped", ">", " "), ratio, status, kkt, plan, note
  )))
}

write_page <- function(rows) {
  worst <- head(rows[order(-rows$ratio), ], 5)
  table <- with(worst, cbind(
    Seed = seed, Rows = n, Columns = p, Density = density, Family = family, Alpha = alpha,
    Constraints = constraints, D = penalty, Seconds = signif(seconds, 2),
    `Times glmnet` = paste0(ifelse(status == "stopped", "over ", ""), round(ratio))
  ))
  summary <- sprintf(
    "Of %d problems, the median takes %.1f times as long as glmnet. %d were stopped at %g seconds.",
    nrow(rows), median(rows$ratio, na.rm = TRUE), sum(rows$status == "stopped"), time_limit
  )
  report <- module("report")
  report$write_section("sweep", c(summary, "The five worst are:", "", report$markdown(table)))
}

words <- commandArgs(trailingOnly = TRUE)
seeds <- problems$read_seeds(words[words != "--page"], 200)

# The first calls load code.
warm_up <- list(x = as.matrix(mtcars[-1]), y = mtcars$mpg)
invisible(list(solvers$call_with(conlasso::classo, warm_up), glmnet$fit(warm_up, NULL)))

rows <- do.call(rbind, lapply(seeds, run_seed))
dir.create("output/bench", recursive = TRUE, showWarnings = FALSE)
write.csv(rows, "output/bench/sweep.csv", row.names = FALSE, na = "")
if ("--page" %in% words) write_page(rows)

cat(sprintf("\nMedian ratio to glmnet: %.2f. The worst:\n", median(rows$ratio, na.rm = TRUE)))
writeLines(describe(head(rows[order(-rows$ratio), ], 10)))
counts <- table(rows$status)
cat(sprintf("\n%s. Written to output/bench/sweep.csv.\n", toString(paste(counts, names(counts)))))
quit(status = as.integer(any(rows$status == "error")))
