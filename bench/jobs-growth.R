# The default calls at ten times their size. Each may take 20 times as long.

defaults <- module("jobs-defaults")
spec <- module("spec")
workloads <- module("workloads")

# `problem(times)` is at so many times the usual size.
growth_job <- function(title, problem, ours = defaults$default_call("classo_cv")) {
  usual <- spec$entry(ours, spec$at_most(20), problem = function() problem(1))
  spec$job(title, function() problem(10), defaults$no_rho, ours, "conlasso, a tenth of it" = usual)
}

survey_job <- function(formula, ...) {
  problem <- function(times) list(formula = formula, data = workloads$survey(2e4 * times))
  growth_job(paste0(deparse1(formula), ", survey(200,000)"), problem, ...)
}

jobs <- list(
  "growth-rows" = growth_job(
    "classo_cv(), regression(10,000, 2000)",
    function(times) workloads$regression(1000 * times, 2000)
  ),
  "growth-columns" = growth_job(
    "classo_cv(), regression(1000, 20,000)",
    function(times) workloads$regression(1000, 2000 * times)
  ),
  "growth-sparse" = growth_job(
    "classo_cv(), regression(5000, 200,000, density = 0.005), 5 folds",
    function(times) c(workloads$regression(5000, 2e4 * times, density = 0.005), nfolds = 5)
  ),
  "growth-cox" = growth_job("classo_cv(), rotterdam() ten times over, Cox", function(times) {
    args <- workloads$rotterdam()
    rows <- rep(seq_len(nrow(args$x)), times)
    replace(args, c("x", "y"), list(args$x[rows, ], args$y[rows]))
  }),
  "growth-tall" = growth_job(
    "classo(), few_effects(5,000,000, 50)", function(times) workloads$few_effects(5e5 * times, 50),
    defaults$default_call("classo")
  ),
  "growth-trend" = survey_job(y ~ term_trend(v) + u),
  "growth-signal" = growth_job("classo_cv(), a trend of noisy_wave(200,000)", function(times) {
    list(x = NULL, y = workloads$noisy_wave(2e4 * times), D = conlasso::penalty_trend(2e4 * times))
  }),
  "growth-monotone" = survey_job(
    y ~ term_trend(v, shape = "increasing", penalty_factor = 0) + u,
    defaults$default_call("classo", rho = 0)
  ),
  "growth-regions" = survey_job(y ~ term_fused(region) + u)
)
