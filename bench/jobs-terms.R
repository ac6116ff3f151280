# Jobs on formulas with structured terms: what they cost beside the matrices that they stand for.

solvers <- module("solvers")
spec <- module("spec")
workloads <- module("workloads")

# The fit's own certificate judges it, since a formula has no matrices to judge it by.
formula_solver <- function(fitter) {
  list(
    package = "conlasso",
    run = function(args, rho) solvers$call_with(getExportedValue("conlasso", fitter), args),
    answer = function(fit, rho) list(kkt = max(fit$kkt), optimal = all(fit$status == "optimal"))
  )
}

# claims() as a data frame of ordered factors.
claims_frame <- function(n) {
  claims <- workloads$claims(n, FALSE)
  factors <- lapply(0:7, function(k) ordered(as.vector(claims$x[, 49 * k + 1:49] %*% 1:49)))
  data <- data.frame(setNames(factors, letters[1:8]), y = claims$y)
  formula <- reformulate(sprintf("term_fused(%s)", letters[1:8]), "y")
  list(formula = formula, data = data, family = "poisson")
}

# Overdispersed counts under five ranks. The response contrasts a family with an order.
taxa <- function(n, p) {
  set.seed(1)
  means <- rep(exp(rnorm(p, sd = 1.5)), each = n)
  counts <- matrix(rnbinom(n * p, mu = means, size = 0.5), n)
  climb <- function(rank, size) sort(sample(size, max(rank), TRUE))[rank]
  ranks <- Reduce(climb, round(p / c(6, 24, 75, 225, 750)), seq_len(p), accumulate = TRUE)[-1]
  taxonomy <- data.frame(rev(setNames(ranks, c("genus", "family", "order", "class", "phylum"))))
  clade <- function(members) rowMeans(log(counts[, members] + 0.5))
  ratio <- clade(taxonomy$family == taxonomy$family[1]) - clade(taxonomy$order == taxonomy$order[p])
  data <- list(y = 3 * ratio + rnorm(n, sd = 0.3), counts = counts)
  list(formula = y ~ term_log_contrast(counts, taxonomy = taxonomy), data = data)
}

no_rho <- function(args) NULL

tree_job <- function(title, solver) {
  problem <- function() taxa(100, 9000)
  spec$job(paste("taxa(100, 9000),", title), problem, no_rho, solver, memory = 1000)
}

jobs <- list(
  "terms-claims" = spec$job(
    "claims(100,000) as eight term_fused(), default grid", function() claims_frame(1e5), no_rho,
    formula_solver("classo"),
    "conlasso, matrices" = spec$entry(
      formula_solver("classo"), spec$at_most(1.25, aim = 1),
      problem = function() workloads$claims(1e5, TRUE)
    ),
    memory = 1000
  ),
  "terms-tree-grid" = tree_job("tree aggregation, default grid", formula_solver("classo")),
  "terms-tree-path" = tree_job("tree aggregation, whole path", formula_solver("classo_path"))
)
