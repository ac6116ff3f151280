# Plots conlasso's time against the size of the problem. From the package's root:
#
#   Rscript bench/scaling.R [PICTURE.png]
#
# The picture goes to output/bench/scaling.png unless it is named, and the times to
# output/bench/scaling.csv. Times are taken as in run.R, on one thread, and each of conlasso's
# answers must be certified to 1e-8.

source("bench/module.R")
jobs <- module("jobs")
measure <- module("measure")
report <- module("report")
solvers <- module("solvers")
workloads <- module("workloads")

series <- function(solver, problem, rho) list(solver = solver, problem = problem, rho = rho)

zero_sum_series <- function(problem) {
  list(
    "exact zero-sum path" = series(solvers$path(), problem, jobs$grid),
    "one zero-sum fit" = series(solvers$fit(), problem, jobs$one_fifth),
    "glmnet grid, unconstrained" = series(solvers$glmnet(), problem, jobs$grid)
  )
}

signal_series <- function(shape) {
  problem <- function(n) workloads$signal(n, shape)
  series(solvers$fit(), problem, function(args) jobs$signal_rho[[shape]])
}

panels <- list(
  "Wide x: p = 2n" = list(
    sizes = c(50, 100, 250, 500, 1000, 2000),
    series = zero_sum_series(function(n) workloads$sum_to_zero(n, 2 * n))
  ),
  "Tall x: p = 100" = list(
    sizes = c(1e3, 1e4, 1e5, 1e6),
    series = zero_sum_series(function(n) workloads$sum_to_zero(n, 100))
  ),
  "Identity design, one rho" = list(
    sizes = c(1e3, 3e3, 1e4, 3e4, 1e5),
    series = sapply(names(jobs$signal_rho), signal_series, simplify = FALSE)
  )
)

seconds_at <- function(n, series) {
  args <- series$problem(n)
  result <- measure$measure(series$solver, args, series$rho(args))
  stopifnot(all(result$kkt <= report$kkt_limit))
  result$seconds
}

draw_panel <- function(title, sizes, seconds) {
  colours <- c("#0072B2", "#D55E00", "#555555")
  matplot(
    sizes, seconds,
    log = "xy", type = "o", lty = 1, lwd = 2, pch = 15:17, col = colours, axes = FALSE,
    ylim = range(seconds) * c(1, 5), main = title, xlab = "n", ylab = "Seconds"
  )
  axis(1, sizes, format(sizes, big.mark = ",", scientific = FALSE, trim = TRUE))
  axis(2, 10^(-4:3), as.character(c("0.0001", 10^(-3:3))))
  box()
  legend("topleft", colnames(seconds), col = colours, lwd = 2, pch = 15:17, bty = "n")
}

times <- lapply(panels, function(panel) {
  sapply(panel$series, function(series) vapply(panel$sizes, seconds_at, 0, series = series))
})

dir.create("output/bench", recursive = TRUE, showWarnings = FALSE)
table <- do.call(rbind, lapply(names(panels), function(title) {
  points <- expand.grid(panel = title, n = panels[[title]]$sizes, series = colnames(times[[title]]))
  cbind(points, seconds = as.vector(times[[title]]))
}))
write.csv(table, "output/bench/scaling.csv", row.names = FALSE)
print(table, digits = 3, row.names = FALSE)

picture <- c(commandArgs(trailingOnly = TRUE), "output/bench/scaling.png")[1]
png(picture, width = 1500, height = 520, res = 140)
par(mfrow = c(1, 3), mar = c(4, 4.5, 2.5, 1.5), las = 1)
for (title in names(panels)) {
  draw_panel(title, panels[[title]]$sizes, times[[title]])
}
invisible(dev.off())
cat(sprintf("Drawn in %s. %s\n", picture, report$machine()))
