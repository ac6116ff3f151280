# Jobs on signals and images, against the tools that are made for each. `D` is built beforehand.

peers <- module("solvers-signals")
solvers <- module("solvers")
spec <- module("spec")
workloads <- module("workloads")
at_most <- spec$at_most
entry <- spec$entry
job <- spec$job

fused <- function(n, sparsity = 0) {
  function() {
    list(x = NULL, y = workloads$noisy_steps(n), D = conlasso::penalty_fused(n, sparsity))
  }
}

rising <- function(n) {
  function() {
    y <- workloads$noisy_steps(n, ramp = 10)
    list(x = NULL, y = y, C = -conlasso::penalty_fused(n), d = 0)
  }
}

image <- function(side, seed = 1) {
  function() {
    list(x = NULL, y = workloads$noisy_image(side, seed), D = conlasso::penalty_grid(side, side))
  }
}

at <- function(...) function(args) c(...)

image_job <- function(seed) {
  job(
    sprintf("noisy_image(256), seed %d, rho = 0.5", seed), image(256, seed), at(0.5), solvers$fit(),
    "prox_tv, 300 iterations" = entry(solvers$python("prox_tv"), at_most(1, aim = 0.33))
  )
}

growth_job <- function(title, problem) {
  job(
    paste0(title, ", n = 100,000, whole path"), problem(1e5), at(5, 0.5, 0), solvers$path(),
    "conlasso, n = 10,000" = entry(solvers$path(), at_most(15), problem = problem(1e4))
  )
}

jobs <- list(
  "signal-fused" = job(
    "noisy_steps(1e6), fused, rho = 20", fused(1e6), at(20), solvers$fit(),
    "tvdenoising" = entry(peers$tvdenoising(), at_most(6, aim = 2))
  ),
  "signal-isotonic" = job(
    "noisy_steps(1e6) on a ramp, isotonic", rising(1e6), at(0), solvers$fit(),
    "monotone" = entry(peers$monotone(), at_most(10, aim = 3))
  ),
  "signal-fused-path" = job(
    "noisy_steps(1e6), whole fused path", fused(1e6), at(1000, 20, 1, 0), solvers$path(),
    "flsa" = entry(peers$flsa(), at_most(1, aim = 0.2)),
    size = 400
  ),
  "signal-isotonic-path" = growth_job("noisy_steps() on a ramp, ordered", rising),
  "signal-sparse-path" = growth_job("noisy_steps(), sparse fused", function(n) fused(n, 0.1)),
  "signal-trend" = job(
    "noisy_wave(5000), order 2, default grid",
    function() list(x = NULL, y = workloads$noisy_wave(5000), D = conlasso::penalty_trend(5000, 2)),
    function(args) conlasso::classo(NULL, args$y, D = args$D)$rho, solvers$default_grid(),
    "glmgen" = entry(peers$glmgen(2), spec$faster(3, aim = 20))
  ),
  # The intercept leaves it to the exact solver, whose guess is then the dynamic program.
  "signal-intercept" = job(
    "noisy_steps(1e5), fused, with an intercept, rho = 20",
    function() c(fused(1e5)(), intercept = TRUE), at(20), solvers$fit()
  ),
  "signal-image-path" = job(
    "noisy_image(32), whole path", image(32), at(2, 0.5, 0.1, 0), solvers$path(),
    "flsa" = entry(peers$flsa(is_image = TRUE), at_most(1, aim = 0.2))
  ),
  "signal-long" = job(
    "noisy_steps(1e7), fused, rho = 20", fused(1e7), at(20), solvers$fit(),
    "tvdenoising" = entry(peers$tvdenoising()),
    memory = 2000
  ),
  "signal-large-image" = job(
    "noisy_image(1024), rho = 0.5", image(1024), at(0.5), solvers$fit(),
    "prox_tv, 300 iterations" = entry(solvers$python("prox_tv"), slow = TRUE),
    memory = 2000
  )
)
jobs[paste0("signal-image-", 1:4)] <- lapply(1:4, image_job)
