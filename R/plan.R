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
    Extrapolation = "extrapolation",
    Tableau = "a tableau",
    Descent = "coordinate descent",
    Subspace = "subspace descent",
    Chain = "dynamic programming",
    Shape = "the simplest shape",
    InteriorPoint = "an interior point"
  ),
  pricing = c(Full = "full", Partial = "partial")
)

describe_plan <- function(plan) {
  if (!is.null(plan)) {
    Map(function(words, kinds) unname(words[kinds]), plan_words, plan[names(plan_words)])
  }
}

plan_line <- function(plan) {
  if (!is.null(plan)) {
    guesses <- paste(plan$guesses, collapse = ", then ")
    start <- if (nzchar(guesses)) paste("first guess by", guesses) else "no first guess"
    sprintf("  Plan: %s face, %s pricing, %s", plan$face, plan$pricing, start)
  }
}
