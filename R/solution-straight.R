# What a kind of solution must answer, and the plain kinds: grids and straight paths.

# A `place` has each `rho`, a `fraction` of the way from stored point `above` to stored point
# `below`.
new_solution_kind <- function(
  # `read(solution, place)` gives the points there.
  read,
  # At the stored points: the number of penalised quantities that are not zero, and their sum.
  sizes = support_sizes,
  sums = penalty_sums,
  # The `nonzero` sizes and the `events` that summary() lists.
  course = function(solution) list(nonzero = sizes(solution), events = path_events(solution)),
  # The solution with all the points that a criterion must score.
  scored = identity,
  # The values of rho through which a plot goes, given its axis and its limits.
  drawn = function(solution, xvar, xlim) drawn_kinks(solution$rho, xvar)
) {
  environment()
}

grid_kind <- function() {
  new_solution_kind(
    read_stored,
    course = function(fit) list(nonzero = support_sizes(fit)),
    drawn = function(fit, xvar, xlim) if (xvar == "log") positive_rho(fit$rho) else fit$rho
  )
}

straight_kind <- function() {
  new_solution_kind(function(path, place) {
    points <- read_between(path, place)
    for (field in beta_fields[!vapply(unclass(path)[beta_fields], is.null, NA)]) {
      points[[field]] <- interpolate_sparse(path[[field]], place, path$problem)
    }
    points
  })
}

read_stored <- function(solution, place) {
  kept <- c(point_fields, beta_fields, "intercept", "multipliers", "scale", "problem")
  points <- unclass(solution)[intersect(kept, names(unclass(solution)))]
  set_fields(take_points(points, place$above), place["rho"])
}

# All but the coefficients.
read_between <- function(path, place) {
  points <- read_stored(path, place)
  between <- place$above != place$below
  points$df <- path_df(path, place)
  points$kkt <- pmax(points$kkt, path$kkt[place$below])
  points$status <- ifelse(points$status == "optimal", path$status[place$below], points$status)
  points$loss[between] <- points$objective[between] <- NA
  points$intercept <- interpolate(function(columns) path$intercept[, columns, drop = FALSE], place)
  points
}

path_df <- function(path, place) {
  ifelse(place$above == place$below, path$df[place$above], path$df_below[place$above])
}

# Written as a step from one end, so that equal neighbours give exactly their common value.
interpolate <- function(columns_of, place) {
  values <- columns_of(place$above)
  if (any(place$fraction > 0)) {
    steps <- columns_of(place$below) - values
    values <- values + steps * rep(place$fraction, each = nrow(values))
  }
  values
}

interpolate_sparse <- function(sparse, place, problem) {
  ends <- take_compressed(attributes(sparse), union(place$above, place$below))
  rows <- which(tabulate(ends$i + 1L, nrow(sparse)) > 0)
  check_dense(problem, length(rows), length(place$rho), "the coefficients")
  block <- compress(interpolate(function(columns) dense_block(sparse, rows, columns), place))
  as_compressed(list(i = rows[block@i + 1L] - 1L, p = block@p, x = block@x), nrow(sparse))
}

positive_rho <- function(rho) {
  if (max(rho) == 0) {
    abort_input("The only value of {.arg rho} is 0, which has no logarithm.")
  }
  rho[rho > 0]
}

# A path that is straight between kinks against rho is still curved against its logarithm.
drawn_kinks <- function(rho, xvar, steps = 200) {
  if (xvar != "log") {
    return(rho)
  }
  positive <- positive_rho(rho)
  end <- min(positive) / if (min(rho) == 0) 10 else 1
  check_grid(c(positive, pmax(log_grid(positive[1], end, steps), end)))
}
