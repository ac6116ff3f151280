# Jobs for inference, against the path that a user has fitted by then. Each is timed with its own
# fit at one rho, and with the estimate of sigma.

solvers <- module("solvers")
spec <- module("spec")
workloads <- module("workloads")

# The middle of the first stretch of the path on which so many coefficients are non-zero.
with_terms <- function(size) {
  function(args) {
    path <- solvers$call_with(conlasso::classo_path, args, max_df = 2 * size)
    middles <- (path$rho[-1] + path$rho[-length(path$rho)]) / 2
    middles[match(size, colSums(coef(path, rho = middles) != 0))]
  }
}

selective <- solvers$conlasso_solver(function(args, rho) {
  fit <- solvers$call_with(conlasso::classo, args, rho = rho)
  found <- conlasso::classo_infer(fit)
  stopifnot(nrow(found) == sum(coef(fit) != 0), !anyNA(found))
  fit
})

jobs <- list(
  "inference-soil" = spec$job(
    "soil_ph(), all selective intervals of 30 coefficients",
    workloads$soil_ph, with_terms(30), selective,
    "conlasso, path to 0.01 rho_max" = spec$entry(
      solvers$path(), spec$at_most(30, aim = 5),
      rho = workloads$grid
    )
  )
)
