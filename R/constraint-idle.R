# Constraints that every set of coefficients meets, which are seldom what was meant.

# A block may carry `idle`: plain text that says why it could restrict nothing, and what to do.
warn_idle_block <- function(block, what) {
  bounded <- any(is.finite(c(block$bounds$lower, block$bounds$upper)))
  sides <- c("equality", "inequality")
  if (bounded || any(vapply(sides, function(side) restricts(block[[side]], side), NA))) {
    return(invisible())
  }
  name <- if (isTRUE(block$name != "")) paste0(" (", block$name, ")") else ""
  reasons <- stats::setNames(sprintf("{block$idle[%d]}", seq_along(block$idle)), names(block$idle))
  warn_conlasso("model", c("{what}{name} restricts nothing.", reasons))
}

# A matrix without rows states no constraint, and a row of zeros among others does no harm.
warn_idle_matrix <- function(part, side) {
  if (length(part$limit) > 0) {
    idle <- c(x = "Every entry is zero.", i = "Check how it was built, or leave it out.")
    block <- stats::setNames(list(part, idle), c(side, "idle"))
    warn_idle_block(block, paste0("`", part$matrix, "`"))
  }
}

# Rows of zeros that cannot hold do restrict, and the core reports them as infeasible.
restricts <- function(part, side) {
  if (length(part$limit) == 0) {
    return(FALSE)
  }
  entries <- if (is.matrix(part$rows)) part$rows else part$rows@x
  holds <- min(part$limit) >= 0 && (side != "equality" || max(part$limit) == 0)
  # The first entries usually tell. For the rest, min() and max() make no copy of a large matrix.
  first <- entries[seq_len(min(length(entries), 1000))]
  !isTRUE(holds && all(first == 0) && min(entries, 0) == 0 && max(entries, 0) == 0)
}
