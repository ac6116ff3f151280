# A Gaussian of variance 1, truncated to a union of intervals and observed at zero.
#
# `sets` holds `size` such unions, as intervals with an `owner`, a `lower` and an `upper` end. Every
# mass is measured against the density at zero, so a mean far away costs no digits.

# The sets at `index`, which may repeat, numbered afresh.
pick_sets <- function(sets, index) {
  counts <- tabulate(sets$owner, max(index))
  entries <- order(sets$owner)[sequence(counts[index], from = cumsum(c(1L, counts))[index])]
  picked <- lapply(sets[setdiff(names(sets), c("size", "owner"))], `[`, entries)
  c(list(size = length(index), owner = rep(seq_along(index), counts[index])), picked)
}

# Whether each set fills most of the `margin` on both sides of zero.
is_surrounded <- function(sets, margin) {
  fills <- function(from, to) {
    overlap <- pmax(pmin(sets$upper, to) - pmax(sets$lower, from), 0)
    totals <- rowsum(c(overlap, numeric(sets$size)), c(sets$owner, seq_len(sets$size)))
    as.vector(totals) > margin / 2
  }
  fills(-margin, 0) & fills(0, margin)
}

# The upper tail over the density. Beyond 30 the logarithms of the two share too many digits, and
# the asymptotic series is exact to rounding.
mills_ratio <- function(z) {
  ratio <- exp(stats::pnorm(z, lower.tail = FALSE, log.p = TRUE) - stats::dnorm(z, log = TRUE))
  far <- z > 30
  if (any(far)) {
    u <- 1 / z[far]^2
    ratio[far] <- (1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u))))) / z[far]
  }
  ratio
}

# The mass from `z`, which is not negative, to `z + width`, over the density at `z`. Where two tails
# would cancel, three-point Gauss-Legendre quadrature is exact to rounding.
tail_mass <- function(z, width) {
  fall <- function(z, step) exp(-step * (z + step / 2))
  mass <- mills_ratio(z) - fall(z, width) * mills_ratio(z + width)
  short <- width * (z + 1) < 0.02
  z <- z[short]
  half <- width[short] / 2
  sides <- fall(z, half * (1 - sqrt(0.6))) + fall(z, half * (1 + sqrt(0.6)))
  mass[short] <- half * (8 * fall(z, half) + 5 * sides) / 9
  mass
}

log_interval_mass <- function(lower, upper, mean) {
  peak <- pmin.int(pmax.int(mean, lower), upper)
  z <- abs(peak - mean)
  mass <- tail_mass(c(z, z), c(upper - peak, peak - lower))
  peak * (mean - peak / 2) + log(mass[seq_along(z)] + mass[-seq_along(z)])
}

# A function of a mean for each set: the log odds of a value above zero, which rise with the mean.
log_odds_above <- function(sets) {
  below <- sets$lower < 0
  above <- sets$upper > 0
  lower <- c(sets$lower[below], pmax(sets$lower[above], 0))
  upper <- c(pmin(sets$upper[below], 0), sets$upper[above])
  owner <- c(sets$owner[below], sets$owner[above])
  side <- c(sets$owner[below], sets$owner[above] + sets$size)
  place <- integer(length(side))
  place[order(side)] <- sequence(tabulate(side))
  cells <- cbind(side, place)
  blank <- matrix(-Inf, 2 * sets$size, max(place))
  first <- seq_len(sets$size)
  function(mean) {
    masses <- replace(blank, cells, log_interval_mass(lower, upper, mean[owner]))
    top <- masses[cbind(seq_len(nrow(masses)), max.col(masses, "first"))]
    totals <- top + log(rowSums(exp(masses - top)))
    totals[-first] - totals[first]
  }
}

truncated_p_value <- function(sets, mean) {
  2 * stats::plogis(-abs(log_odds_above(sets)(mean)))
}

# An end further out than this is set by the last digits of its set.
furthest_mean <- 1e6

# The `low` and `high` means that leave `(1 - level) / 2` on one side of zero. An end that is out of
# reach is moved outwards.
truncated_interval <- function(sets, level) {
  first <- seq_len(sets$size)
  log_odds <- log_odds_above(pick_sets(sets, c(first, first)))
  goal <- asinh(rep(c(1, -1), each = sets$size) * stats::qlogis((1 - level) / 2))
  # The odds grow as a power of the mean, which is nearly a straight line on these scales.
  excess <- function(at) asinh(log_odds(sinh(at))) - goal
  reach <- asinh(furthest_mean)
  root <- rising_roots(excess, rep(-reach, length(goal)), rep(reach, length(goal)))
  list(
    low = pmin(sinh(root[first]), furthest_mean),
    high = pmax(sinh(root[-first]), -furthest_mean)
  )
}

# The root of each entry of a rising function, by the Illinois method; infinite if it is not between
# `from` and `to`.
rising_roots <- function(excess, from, to) {
  at_from <- excess(from)
  at_to <- excess(to)
  root <- ifelse(at_from > 0, -Inf, ifelse(at_to < 0, Inf, NA))
  while (anyNA(root)) {
    is_open <- is.na(root)
    trial <- replace(to - at_to * (to - from) / (at_to - at_from), !is_open, 0)
    at_trial <- excess(trial)
    crosses <- at_trial * at_to < 0
    at_from <- at_from / 2
    from[crosses] <- to[crosses]
    at_from[crosses] <- at_to[crosses]
    to <- trial
    at_to <- at_trial
    if (anyNA(at_to)) {
      abort_conlasso("internal", "A truncated Gaussian has no mass. Please report this fault.")
    }
    is_found <- is_open & (abs(at_to) < 1e-11 | abs(to - from) < 1e-13)
    root[is_found] <- to[is_found]
  }
  root
}
