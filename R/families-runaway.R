# What it means for each family that its loss falls without end.

# The entry of `runaway_words` for a problem. A family object is judged by its response.
runaway_kind <- function(problem) {
  family_of(problem)$runaway %||% glm_runaway(problem)
}

glm_runaway <- function(problem) {
  y <- problem$y[row_weights(problem) > 0]
  law <- variance_law(glm_family(problem$glm), y)
  if (has_binomial_variance(law)) {
    "classes"
  } else if (min(y) == 0 && all(y == round(y)) && !identical(law$name, "constant")) {
    "counts"
  } else {
    "means"
  }
}

# The one value that the response has in all the rows with weight, if it is a 0 or a 1 that a fit
# can only approach. Otherwise NULL.
unreachable_constant <- function(problem) {
  kind <- runaway_kind(problem)
  if (kind == "events" || is.matrix(problem$y)) {
    return(NULL)
  }
  values <- unique(problem$y[row_weights(problem) > 0])
  if (length(values) == 1 && values %in% c(0, if (kind != "counts") 1)) values
}

# A clause that says why the coefficients of a solution grow without bound.
runaway_reason <- function(problem) {
  kind <- runaway_kind(problem)
  if (is.null(unreachable_constant(problem))) {
    runaway_words[[kind]]$reason
  } else if (kind == "counts") {
    "every count is zero"
  } else {
    "the outcome never varies"
  }
}
