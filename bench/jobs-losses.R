# Jobs on the other losses: their whole paths, and the cost of a family object.

solvers <- module("solvers")
spec <- module("spec")
workloads <- module("workloads")
at_most <- spec$at_most
entry <- spec$entry
job <- spec$job

# c-lasso's default delta, and no intercept, as there.
with_huber <- function(problem) {
  function() c(problem(), list(family = "huber", huber_delta = 1.345, intercept = FALSE))
}

# At zero, Huber's loss pulls as the squared loss of the clipped response does.
huber_grid <- function(args) {
  clipped <- pmax(pmin(args$y, args$huber_delta), -args$huber_delta)
  workloads$grid(list(x = args$x, y = clipped, A = args$A))
}

huber_job <- function(title, problem, slow) {
  job(
    paste0(title, ", Huber path to 0.01 rho_max"), with_huber(problem), huber_grid, solvers$path(),
    "c-lasso" = spec$peer(solvers$python("c_lasso_huber"), spec$faster(30), slow = slow)
  )
}

# A quasi family has the loss of the built-in one, but its functions run in R.
object_job <- function(title, problem, object) {
  ours <- built_in <- solvers$fit()
  ours$run <- function(args, rho) built_in$run(replace(args, "family", list(object)), rho)
  job(
    paste0(title, ", zero-sum grid, ", object$family, "()"), problem, workloads$grid, ours,
    "conlasso, built-in family" = entry(built_in, at_most(3))
  )
}

# With few columns, the family's functions are most of the work.
narrow <- function(family) {
  function() {
    args <- workloads$sum_to_zero(10000, 20)
    eta <- as.vector(scale(args$y))
    args$y <- switch(family,
      binomial = rbinom(length(eta), 1, plogis(eta)),
      poisson = rpois(length(eta), exp(eta / 2))
    )
    c(args, family = family)
  }
}

jobs <- list(
  "loss-logistic-path" = job(
    "soil_ph(), pH above its median, zero-sum logistic path to 0.01 rho_max",
    workloads$soil_class, workloads$grid, solvers$path(),
    "conlasso, 100 values" = entry(solvers$fit(), at_most(5, aim = 2))
  ),
  "loss-huber-path" = huber_job(
    "sum_to_zero(200, 400)", function() workloads$sum_to_zero(200, 400),
    slow = FALSE
  ),
  "loss-huber-soil" = huber_job("soil_ph()", workloads$soil_ph, slow = TRUE),
  "loss-object-soil" = object_job("soil_ph(), binary", workloads$soil_class, quasibinomial()),
  "loss-object-binary" = object_job("10,000 x 20, binary", narrow("binomial"), quasibinomial()),
  "loss-object-counts" = object_job("10,000 x 20, counts", narrow("poisson"), quasipoisson())
)
