# The public shapes of values that are stored class after class, and the names of their entries.

# Gives values that are stacked class after class, with a column per rho, their public shape: a
# vector, a matrix or an array, without the dimensions that have only one class or one rho.
shape_values <- function(values, names, classes, rho) {
  sizes <- c(length(values) / max(length(classes), 1) / length(rho), length(classes), length(rho))
  labels <- list(names, as.character(classes), format_number(rho, 6))
  kept <- c(TRUE, sizes[-1] > 1)
  if (sum(kept) == 1) {
    return(stats::setNames(as.vector(values), names))
  }
  array(values, sizes[kept], labels[kept])
}

# The same for values of the classes that have coefficients, to which a reference adds its zeros.
shape_classes <- function(values, names, problem, rho) {
  values <- with_reference(matrix(values, ncol = length(rho)), problem)
  shape_values(values, names, predicted_classes(problem), rho)
}

with_class <- function(names, problem, class) {
  classes <- coefficient_classes(problem)
  if (is.null(classes)) names else sprintf("%s [%s]", names, as.character(classes)[class])
}
