# The calls that people type with no options, and those that ask for speed before accuracy. A peer
# gets the same data and folds, with its own defaults and no constraints.

solvers <- module("solvers")
spec <- module("spec")
workloads <- module("workloads")
at_most <- spec$at_most
entry <- spec$entry

no_rho <- function(args) NULL

job <- function(title, problem, ours, ...) {
  spec$job(title, problem, no_rho, ours, ..., memory = 1500)
}

# The fit's own certificate judges it. A rough one has a `limit` of its own.
default_call <- function(fitter, ..., limit = NULL) {
  run <- function(args, rho) {
    set.seed(1)
    suppressWarnings(solvers$call_with(getExportedValue("conlasso", fitter), args, ...))
  }
  answer <- function(result, rho) {
    fit <- if (inherits(result, "classo_cv")) result$fit else result
    list(kkt = max(fit$kkt), kkt_limit = limit, optimal = all(fit$status == "optimal"))
  }
  list(package = "conlasso", run = run, answer = answer)
}

with_folds <- function(problem, nfolds) {
  function() {
    args <- problem()
    set.seed(1)
    c(args, list(foldid = sample(rep_len(seq_len(nfolds), NROW(args$y)))))
  }
}

default_glmnet <- function(fitter) {
  run <- function(args, rho) {
    kept <- args[intersect(c("x", "y", "family", "foldid"), names(args))]
    solvers$call_with(getExportedValue("glmnet", fitter), kept)
  }
  list(package = "glmnet", run = run)
}

cv_job <- function(title, problem, nfolds, target) {
  job(
    sprintf("classo_cv(), %s, %d folds", title, nfolds), with_folds(problem, nfolds),
    default_call("classo_cv"),
    cv.glmnet = entry(default_glmnet("cv.glmnet"), target)
  )
}

regression <- function(...) function() workloads$regression(...)

gam_of <- function(formula, ...) {
  run <- function(args, rho) mgcv::gam(formula, data = args$data, ...)
  list(package = "mgcv", run = run)
}

survey_job <- function(
  formula,
  target,
  peer = gam_of(y ~ s(v) + u),
  ours = default_call("classo_cv")
) {
  problem <- function() list(formula = formula, data = workloads$survey(2e4))
  job(paste0(deparse1(formula), ", survey(20,000)"), problem, ours, gam = entry(peer, target))
}

rough_job <- function(title, problem, target) {
  control <- function() conlasso::classo_control(tol = 1e-3, polish = FALSE)
  spec$job(
    paste0(title, ", tol = 1e-3, polish = FALSE"), problem, workloads$default_grid,
    default_call("classo", control = control(), limit = 1e-3),
    glmnet = entry(solvers$glmnet(), target),
    memory = 1500
  )
}

# Each tenfold step may take 20 times as long.
trend_job <- function(name, order) {
  problem <- function(n) {
    function() list(x = NULL, y = workloads[[name]](n), D = conlasso::penalty_trend(n, order))
  }
  ours <- default_call("classo", rho = 1000)
  job(
    sprintf("%s(1e6), order %d, rho = 1000", name, order), problem(1e6), ours,
    "conlasso, n = 100,000" = entry(ours, at_most(20, aim = 11), problem = problem(1e5)),
    "conlasso, n = 10,000" = entry(ours, at_most(400, aim = 121), problem = problem(1e4))
  )
}

trends <- expand.grid(order = 1:3, name = c("noisy_wave", "rough_signal"), stringsAsFactors = FALSE)
trend_jobs <- Map(trend_job, trends$name, trends$order)
names(trend_jobs) <- paste("default-scale", sub("_.*", "", trends$name), trends$order, sep = "-")

dense_target <- at_most(1, aim = 0.4)
net_target <- at_most(1.2, aim = 0.7)

jobs <- list(
  "default-sparse" = cv_job(
    "regression(5000, 20000, density = 0.005)", regression(5000, 20000, density = 0.005), 5,
    at_most(3, aim = 1)
  ),
  "default-reviews" = cv_job("reviews()", workloads$reviews, 5, at_most(2, aim = 0.5)),
  "default-dense" = cv_job("regression(1000, 2000)", regression(1000, 2000), 10, dense_target),
  "default-larger" = cv_job("regression(2000, 3000)", regression(2000, 3000), 5, dense_target),
  "default-soil" = cv_job("soil_ph()", workloads$soil_ph, 10, at_most(0.7, aim = 0.3)),
  "default-cox" = cv_job("rotterdam(), Cox", workloads$rotterdam, 10, at_most(3, aim = 1)),
  "default-fused-spectra" = cv_job(
    "gasoline(), fused", function() workloads$gasoline(0), 10, at_most(8, aim = 2)
  ),
  "default-trend-spectra" = cv_job(
    "gasoline(), trend", function() workloads$gasoline(1), 10, at_most(8, aim = 2)
  ),
  "default-tall" = job(
    "classo(), few_effects(500,000, 50)", function() workloads$few_effects(5e5, 50),
    default_call("classo"),
    glmnet = entry(default_glmnet("glmnet"), at_most(2, aim = 0.7))
  ),
  "default-trend" = survey_job(y ~ term_trend(v) + u, at_most(15, aim = 3)),
  "default-trend-alone" = survey_job(y ~ term_trend(v), at_most(15, aim = 3)),
  "default-signal" = job(
    "classo_cv(), a trend of noisy_wave(20,000)",
    function() list(x = NULL, y = workloads$noisy_wave(2e4), D = conlasso::penalty_trend(2e4)),
    default_call("classo_cv"),
    "gam on survey(20,000)" = entry(
      gam_of(y ~ s(v) + u), at_most(15, aim = 3),
      problem = function() list(data = workloads$survey(2e4))
    )
  ),
  "default-monotone" = survey_job(
    y ~ term_trend(v, shape = "increasing", penalty_factor = 0) + u, at_most(3, aim = 0.5),
    ours = default_call("classo", rho = 0)
  ),
  "default-regions" = survey_job(
    y ~ term_fused(region) + u, at_most(0.5, aim = 0.1),
    peer = gam_of(y ~ s(region, bs = "re") + u, method = "REML")
  ),
  "default-rough-sparse" = rough_job(
    "regression(5000, 20000, density = 0.005)", regression(5000, 20000, density = 0.005),
    at_most(2, aim = 1)
  ),
  "default-rough-half" = rough_job(
    "regression(1000, 2000, alpha = 0.5)", regression(1000, 2000, alpha = 0.5), net_target
  ),
  "default-rough-wide" = rough_job(
    "regression(200, 20000, alpha = 0.1)", regression(200, 20000, alpha = 0.1), net_target
  ),
  "default-rough-ridge" = rough_job(
    "regression(200, 3000, alpha = 0)", regression(200, 3000, alpha = 0), net_target
  ),
  "default-rough-logistic" = rough_job(
    'regression(300, 5000, "binomial", 0.2)', regression(300, 5000, "binomial", 0.2), net_target
  )
)
jobs <- c(jobs, trend_jobs)
