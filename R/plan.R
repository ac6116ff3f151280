# The solver's plan in words. Results that were stored without one have none to show.

plan_words <- list(
  face = c(
    Dense = "dense",
    Sparse = "sparse",
    Lu = "sparse LU",
    Dual = "dual",
    Iterative = "iterative"
  ),
  guesses = c(
    Tableau = "a tableau",
    Descent = "coordinate descent",
    Subspace = "subspace descent",
    Chain = "dynamic programming",
    Spline = "a search among splines",
    Pursuit = "cut pursuit",
    Knots = "a working set of knots",
    Sweeps = "coordinate descent on the design",
    Shape = "the simplest shape",
    InteriorPoint = "an interior point"
  ),
  pricing = c(Full = "full", Partial = "partial"),
  method = c(
    DynamicProgram = "dynamic programming along the chain",
    MinimumCuts = "minimum cuts",
    Merges = "groups that merge",
    MergesAndSplits = "groups that merge and split"
  )
)

# A stored result may name a method that is not in the table, which is then shown by that name.
describe_plan <- function(plan) {
  in_words <- function(words, kinds) {
    replace(unname(words[kinds]), !kinds %in% names(words), tolower(setdiff(kinds, names(words))))
  }
  if (!is.null(plan)) {
    Map(in_words, c(plan_words, list(shortcut = plan_words$guesses))[names(plan)], plan)
  }
}

plan_line <- function(plan) {
  if (!is.null(plan$method)) {
    paste("  Plan: a signal, by", plan$method)
  } else if (!is.null(plan$shortcut)) {
    paste("  Plan: solved by", plan$shortcut)
  } else if (!is.null(plan)) {
    guesses <- paste(plan$guesses, collapse = ", then ")
    start <- if (nzchar(guesses)) paste("first guess by", guesses) else "no first guess"
    sprintf("  Plan: %s face, %s pricing, %s", plan$face, plan$pricing, start)
  }
}
