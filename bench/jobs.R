# The benchmark's jobs and their targets. A job has a problem, the values of rho at which answers
# are compared (a path ends at the last), and entries: conlasso first, then what it is timed
# against. `ratio` is always conlasso's time over the other entry's. The other jobs are in
# jobs-*.R.

workloads <- module("workloads")
solvers <- module("solvers")
spec <- module("spec")
job <- spec$job
entry <- spec$entry
at_most <- spec$at_most
faster <- spec$faster

grid <- workloads$grid
grid_to_zero <- function(args) c(grid(args), 0)
one_fifth <- function(args) 0.2 * workloads$rho_max(args)
cgh_rho <- function(args) c(4, 2, 1, 0.5, 0.25, 0.1, 0.02, 0)
signal_rho <- c(isotonic = 0.1, fused = 10, trend = 1000)

zero_sum <- function() workloads$sum_to_zero(1000, 2000)
non_negative <- function() workloads$non_negative(1000, 2000)
tall <- function() workloads$sum_to_zero(1e6, 100)

signal_job <- function(shape, ...) {
  rho <- signal_rho[[shape]]
  job(
    sprintf("x = NULL, n = 100,000, %s, rho = %g", shape, rho),
    function() workloads$signal(1e5, shape), function(args) rho, solvers$fit(),
    "conlasso, n = 10,000" = entry(
      solvers$fit(), at_most(20),
      problem = function() workloads$signal(1e4, shape)
    ),
    ...,
    memory = 1000
  )
}

sparse_job <- function(intercept) {
  job(
    sprintf("Sparse 10,000 x 100,000, zero-sum path to max_df = 500, intercept = %s", intercept),
    function() workloads$sparse_design(intercept), function(args) NULL, solvers$path(max_df = 500),
    "glmnet, dfmax = 500" = entry(solvers$glmnet(dfmax = 500), at_most(3, aim = 1)),
    memory = 1000
  )
}

threads_job <- function(title, problem, rho, target) {
  job(
    paste0(title, ", threads = 2"), problem, rho, solvers$path(threads = 2),
    "conlasso, 1 thread" = entry(solvers$path(), target)
  )
}

jobs <- list(
  "zero-sum-path" = job(
    "sum_to_zero(1000, 2000), path to 0.01 rho_max", zero_sum, grid, solvers$path(),
    "glmnet grid" = entry(solvers$glmnet(), at_most(1, aim = 0.5)),
    "tight glmnet grid" = spec$peer(solvers$glmnet(tight = TRUE)),
    "adelie grid" = spec$peer(solvers$python("adelie", unconstrained = TRUE)),
    "SPAMS path" = spec$peer(solvers$python("spams_path", unconstrained = TRUE)),
    "AS-ZSL grid" = entry(solvers$python("as_zsl"), slow = TRUE),
    memory = 1000
  ),
  "zero-sum-whole" = job(
    "sum_to_zero(1000, 2000), path to 0", zero_sum, grid_to_zero, solvers$path(),
    "lars" = entry(solvers$lars(), faster(15, aim = 40), slow = TRUE),
    "SPAMS path" = spec$peer(solvers$python("spams_path", unconstrained = TRUE)),
    "cvxcla" = spec$peer(solvers$python("cvxcla"), slow = TRUE)
  ),
  "zero-sum-fit" = job(
    "sum_to_zero(1000, 2000), one fit at 0.2 rho_max", zero_sum, one_fifth, solvers$fit(),
    "glmnet" = entry(solvers$glmnet(), at_most(2, aim = 1)),
    "AS-ZSL" = entry(solvers$python("as_zsl")),
    "zeroSum" = entry(solvers$zerosum(), slow = TRUE)
  ),
  "soil-path" = job(
    "soil_ph(), path to 0.01 rho_max", workloads$soil_ph, grid, solvers$path(),
    "glmnet grid" = entry(solvers$glmnet(), at_most(1, aim = 0.3)),
    "adelie grid" = spec$peer(solvers$python("adelie", unconstrained = TRUE)),
    "SPAMS path" = spec$peer(solvers$python("spams_path", unconstrained = TRUE)),
    "AS-ZSL grid" = entry(solvers$python("as_zsl")),
    "c-lasso" = entry(solvers$python("c_lasso"), slow = TRUE)
  ),
  "soil-fit" = job(
    "soil_ph(), one fit at 0.2 rho_max", workloads$soil_ph, one_fifth, solvers$fit(),
    "glmnet" = entry(solvers$glmnet(), at_most(2, aim = 1)),
    "AS-ZSL" = entry(solvers$python("as_zsl")),
    "zeroSum" = entry(solvers$zerosum())
  ),
  "non-negative-path" = job(
    "non_negative(1000, 2000), path to 0.01 rho_max", non_negative, grid, solvers$path(),
    "glmnet grid, lower.limits = 0" = entry(solvers$glmnet(non_negative = TRUE), faster(2, aim = 5))
  ),
  "non-negative-whole" = job(
    "non_negative(1000, 2000), path to 0", non_negative, grid_to_zero, solvers$path(),
    "nnls, end point" = entry(solvers$nnls(), faster(3, aim = 10)),
    "SPAMS path" = spec$peer(solvers$python("spams_non_negative")),
    "cvxcla" = spec$peer(solvers$python("cvxcla"), slow = TRUE)
  ),
  "general-rows" = job(
    "general_rows(500, 1000), rho = 50",
    function() workloads$general_rows(500, 1000), function(args) 50, solvers$fit(),
    "Clarabel" = entry(solvers$python("clarabel"), faster(15, aim = 100)),
    "PIQP" = spec$peer(solvers$python("piqp")),
    "OSQP" = entry(solvers$python("osqp"), faster(15, aim = 100))
  ),
  "cgh-direct" = job(
    "CGH sparse fused lasso, whole path, D =", workloads$cgh_sparse_fused, cgh_rho, solvers$path(),
    "flsa" = entry(module("solvers-signals")$flsa(sparsity = 1)),
    "fusedlasso1d" = entry(solvers$fusedlasso1d(), faster(100, aim = 1000), slow = TRUE)
  ),
  "cgh-transformed" = job(
    "CGH sparse fused lasso, whole path, genlasso_as_classo()",
    workloads$cgh_sparse_fused, cgh_rho, solvers$transformed_path(),
    "genlasso" = entry(solvers$genlasso(), faster(5, aim = 20), slow = TRUE)
  ),
  "scale-isotonic" = signal_job("isotonic", "isoreg" = entry(solvers$isoreg())),
  "scale-fused" = signal_job("fused"),
  "scale-trend" = signal_job("trend"),
  "scale-sparse" = sparse_job(intercept = FALSE),
  "scale-sparse-intercept" = sparse_job(intercept = TRUE),
  # x takes 800 MB, so a copy of any large part of it breaks the limit on the rise.
  "tall" = job(
    "sum_to_zero(1,000,000, 100), path to 0.01 rho_max", tall, grid, solvers$path(),
    "glmnet grid" = entry(solvers$glmnet()),
    rise = 200
  ),
  "threads-wide" = threads_job(
    "sum_to_zero(1000, 2000), path to 0", zero_sum, grid_to_zero, at_most(1)
  ),
  "threads-tall" = threads_job(
    "sum_to_zero(1,000,000, 100), path to 0.01 rho_max", tall, grid, at_most(1)
  ),
  # The same time, within the noise of a millisecond's measurement.
  "threads-small" = threads_job(
    "sum_to_zero(50, 100), path to 0.01 rho_max",
    function() workloads$sum_to_zero(50, 100), grid, at_most(1.15)
  ),
  "threads-fork" = job(
    "A threaded path, then one in a forked child", zero_sum, grid, solvers$path_then_fork()
  ),
  "cv" = job(
    "soil_ph(), ten-fold CV to 0.01 rho_max", workloads$soil_ph, grid, solvers$cv(),
    "cv.glmnet" = entry(solvers$cv_glmnet(), at_most(1.5))
  ),
  "logistic" = job(
    "soil_ph(), pH above its median, zero-sum logistic grid",
    workloads$soil_class, grid, solvers$fit(),
    "glmnet grid" = entry(solvers$glmnet(), at_most(3)),
    "zeroSum grid" = entry(solvers$zerosum("binomial"), faster(10), slow = TRUE)
  )
)

sections <- list(
  "Default calls, and accuracy for speed" = module("jobs-defaults")$jobs,
  "Default calls at ten times the size" = module("jobs-growth")$jobs,
  "The paper's problems, large data and threads" = jobs,
  "Structured designs and standard problems" = module("jobs-structures")$jobs,
  "Signals and images" = module("jobs-signals")$jobs,
  "Formula terms" = module("jobs-terms")$jobs,
  "Other losses" = module("jobs-losses")$jobs,
  "Inference" = module("jobs-inference")$jobs
)
jobs <- unlist(unname(sections), recursive = FALSE)
section_of <- stats::setNames(rep(names(sections), lengths(sections)), names(jobs))
