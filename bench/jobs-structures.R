# Jobs on problems whose structure calls for a face or a first guess of its own: sparse designs, the
# elastic net, factors, fused and ordered coefficients, many responses and many sparse rows.

solvers <- module("solvers")
spec <- module("spec")
workloads <- module("workloads")
at_most <- spec$at_most
peer <- spec$peer

bounded_job <- function(...) spec$job(..., memory = 1000)

# adelie's multinomial penalty is another one: it groups the classes.
grid_job <- function(title, problem, target, tight = NULL, adelie = TRUE) {
  bounded_job(
    paste0(title, ", default grid"), problem, workloads$default_grid, solvers$default_grid(),
    "glmnet" = peer(solvers$glmnet(), target),
    "tight glmnet" = if (!is.null(tight)) peer(solvers$glmnet(tight = TRUE), tight),
    "adelie" = if (adelie) peer(solvers$python("adelie", unconstrained = TRUE))
  )
}

regression_job <- function(call, ...) {
  call <- substitute(call)
  grid_job(deparse1(call), function() eval(call, workloads), ...)
}

# The yardstick for problems that glmnet cannot pose.
yardstick <- function(target) {
  problem <- function() workloads$sum_to_zero(1000, 2000)
  peer(solvers$glmnet(), target, problem = problem, rho = workloads$grid)
}

chain_job <- function(title, problem, rho, target) {
  bounded_job(
    sprintf("%s, rho = %g", title, rho), problem, function(args) rho, solvers$fit(),
    "glmnet grid on sum_to_zero(1000, 2000)" = yardstick(target),
    "Clarabel" = peer(solvers$python("clarabel"), slow = TRUE),
    "PIQP" = peer(solvers$python("piqp"), slow = TRUE)
  )
}

# To be within a factor of the better peer is to be within it of both.
standard_job <- function(name) {
  target <- at_most(10, aim = 2, or_under = 0.5)
  bounded_job(
    paste("Maros-Meszaros", name), function() workloads$standard(name), function(args) 1,
    solvers$fit(),
    "Clarabel" = peer(solvers$python("clarabel"), target),
    "PIQP" = peer(solvers$python("piqp"), target)
  )
}

standard_names <- c(
  "AUG2DQP", "CONT-101", "HUESTIS", "LISWET9", "POWELL20", "QGFRDXPN", "QSCSD8", "QSCTAP2", "QSEBA",
  "STADAT1", "STADAT3", "YAO"
)

small_rho_job <- function(title, problem) {
  spec$job(
    paste0(title, ", one fit at 1e-4 rho_max"), problem,
    function(args) workloads$grid(args, depth = 1e-4), solvers$fit(at = min),
    "conlasso, grid that ends there" = spec$entry(solvers$fit(), at_most(1.5, aim = 1))
  )
}

mixtures <- function() workloads$mixtures(5000)

jobs <- list(
  "sparse-gaussian" = regression_job(
    regression(5000, 20000, density = 0.005), spec$aim(3),
    tight = spec$faster(3)
  ),
  "sparse-binomial" = regression_job(
    regression(5000, 20000, "binomial", density = 0.005), spec$aim(3),
    tight = at_most(1)
  ),
  "net-half" = regression_job(regression(1000, 2000, alpha = 0.5), at_most(2.5, aim = 1)),
  "net-wide" = regression_job(regression(200, 20000, alpha = 0.1), at_most(2, aim = 1)),
  "net-ridge" = regression_job(regression(200, 3000, alpha = 0), at_most(2, aim = 1)),
  "net-binomial" = regression_job(regression(300, 5000, "binomial", 0.2), at_most(3, aim = 1)),
  "multinomial" = regression_job(
    regression(500, 1000, "multinomial"), at_most(2, aim = 1),
    adelie = FALSE
  ),
  "claims-lasso" = grid_job(
    "claims(100,000) without D", function() workloads$claims(1e5, FALSE), at_most(2, aim = 0.5)
  ),
  "claims-fused" = bounded_job(
    "claims(100,000), default grid", function() workloads$claims(1e5, TRUE),
    workloads$default_grid, solvers$default_grid(),
    "glmnet, without D" = peer(solvers$glmnet(), at_most(4, aim = 1))
  ),
  "chain-fused" = chain_job(
    "plateaus(200, 5000), fused", function() workloads$plateaus(200, 5000), 200, at_most(3, aim = 1)
  ),
  "chain-sparse-fused" = chain_job(
    "plateaus(200, 5000), fused with sparsity = 0.1",
    function() workloads$plateaus(200, 5000, sparsity = 0.1), 200, at_most(6, aim = 2)
  ),
  "chain-increasing" = chain_job(
    "rising(500, 2000), increasing", function() workloads$rising(500, 2000), 50, at_most(6, aim = 2)
  ),
  "mixtures" = bounded_job(
    "mixtures(5000), classo_each() at rho = 0", mixtures, function(args) 0, solvers$each(),
    "SPAMS decompSimplex" = peer(solvers$python("spams_simplex"), at_most(1, aim = 0.3))
  ),
  "small-rho-poisson" = small_rho_job(
    "large_counts(200, 2000)", function() workloads$large_counts(200, 2000)
  ),
  "small-rho-gaussian" = small_rho_job(
    "regression(500, 5000)", function() workloads$regression(500, 5000)
  ),
  "threads-each" = spec$job(
    "mixtures(5000), classo_each() at rho = 0, threads = 2", mixtures, function(args) 0,
    solvers$each(threads = 2),
    "conlasso, 1 thread" = spec$entry(solvers$each(), spec$faster(1.5))
  ),
  "threads-large" = spec$job(
    "sum_to_zero(4000, 10,000), path to 0.01 rho_max, threads = 2",
    function() workloads$sum_to_zero(4000, 10000), workloads$grid, solvers$path(threads = 2),
    "conlasso, 1 thread" = spec$entry(solvers$path(), spec$faster(1.5)),
    "glmnet grid" = peer(solvers$glmnet())
  )
)
jobs[paste0("standard-", tolower(standard_names))] <- lapply(standard_names, standard_job)
