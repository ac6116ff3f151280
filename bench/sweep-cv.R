# Sets the default classo_cv() against its own whole curve and a peer, on random problems. From the
# package's root:
#
#   Rscript bench/sweep-cv.R [FIRST LAST]    those seeds, or 1 to 120
#     --page                                 also writes its table in docs/performance.md
#
# Two in three problems are matrices, against cv.glmnet on the same folds. The others are formulas
# with terms, against mgcv's gam(). Each is small enough for its whole curve, `rho_end = 0`, to take
# some seconds. A call is stopped after CONLASSO_SWEEP_SECONDS (by default 20). The table is written
# to output/bench/sweep-cv.csv. The exit status is 1 if a call fails.

source("bench/module.R")
measure <- module("measure")
problems <- module("sweep-problems")
solvers <- module("solvers")

time_limit <- as.numeric(Sys.getenv("CONLASSO_SWEEP_SECONDS", "20"))

# Two choices of rho are the same if they agree to this share.
same_rho <- 1e-6

timed <- function(fitter, args, ...) {
  call <- function() suppressMessages(solvers$call_with(fitter, args, ...))
  measure$within_limit(call, time_limit)
}

time_peer <- function(problem) {
  args <- problem$args
  if (!is.null(problem$smooth)) {
    args <- c(args[c("data", "family")], formula = problem$smooth)
    return(timed(mgcv::gam, args, method = "REML"))
  }
  args$family <- sub("huber", "gaussian", args$family)
  timed(glmnet::cv.glmnet, args[c("x", "y", "family", "alpha", "foldid")])
}

# Whether the choices are those of the `whole` curve, and how many standard errors worse they are.
compare <- function(cv, whole) {
  chosen <- c(cv$rho_min, cv$rho_1se)
  wanted <- c(whole$rho_min, whole$rho_1se)
  at <- function(curve, field, rho) curve[[field]][match(rho, curve$rho)]
  loss <- max(at(cv, "cvm", chosen) - at(whole, "cvm", wanted)) / at(whole, "cvsd", wanted[1])
  list(same = all(abs(chosen - wanted) <= same_rho * wanted), loss = loss)
}

run_seed <- function(seed) {
  problem <- problems$draw_cv(seed)
  ours <- timed(conlasso::classo_cv, problem$args)
  whole <- timed(conlasso::classo_cv, problem$args, rho_end = 0)
  peer <- time_peer(problem)
  # A path that could not be certified to its end gives no whole curve to compare with.
  has_both <- !is.null(ours$value) && !is.null(whole$value) &&
    !identical(whole$value$cut_off, "accuracy")
  row <- data.frame(
    seed,
    problem = problem$title, seconds = ours$seconds, is_bound = ours$stopped,
    whole_seconds = whole$seconds,
    ratio = if (is.null(peer$error)) ours$seconds / peer$seconds else NA,
    stopped_early = !is.null(ours$value$stopped_at),
    if (has_both) compare(ours$value, whole$value) else list(same = NA, loss = NA),
    error = paste(c(ours$error, whole$error), collapse = "; ")
  )
  writeLines(with(row, sprintf(
    "%3d %-58s %5.2f / %5.2f s %5.1f x early %d same %d loss %5.2f %s",
    seed, problem, seconds, whole_seconds, ratio, stopped_early, same, loss, error
  )))
  row
}

summarise <- function(rows) {
  worst <- utils::head(rows[order(-rows$ratio), ], 5)
  table <- cbind(
    Seed = worst$seed, Problem = worst$problem, Seconds = signif(worst$seconds, 2),
    `Times the peer` = paste0(ifelse(worst$is_bound, "over ", ""), round(worst$ratio))
  )
  c(
    sprintf(
      "Of %d problems, %d stopped early. The median takes %.1f times as long as its peer.",
      nrow(rows), sum(rows$stopped_early), stats::median(rows$ratio, na.rm = TRUE)
    ),
    sprintf(
      "Of the %d whose whole curve was found within %g seconds, %d have both of its choices.",
      sum(!is.na(rows$same)), time_limit, sum(rows$same, na.rm = TRUE)
    ),
    sprintf(
      "No choice is worse by more than %.2f standard errors. The five slowest are:",
      max(rows$loss, na.rm = TRUE)
    ),
    "",
    module("report")$markdown(table)
  )
}

words <- commandArgs(trailingOnly = TRUE)
seeds <- problems$read_seeds(words[words != "--page"], 120)

# The first calls load code.
invisible(lapply(c("glmnet", "mgcv"), loadNamespace))
invisible(conlasso::classo_cv(as.matrix(mtcars[-1]), mtcars$mpg))

rows <- do.call(rbind, lapply(seeds, run_seed))
dir.create("output/bench", recursive = TRUE, showWarnings = FALSE)
write.csv(rows, "output/bench/sweep-cv.csv", row.names = FALSE)
if ("--page" %in% words) module("report")$write_section("sweep-cv", summarise(rows))
writeLines(c("", summarise(rows)))
quit(status = as.integer(any(nzchar(rows$error))))
