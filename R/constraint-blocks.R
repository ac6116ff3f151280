# Builders and formulas become blocks of rows and bounds.

# `name` is the label that the user gave in the list, if any.
named_blocks <- function(constraints, space, name = "") {
  if (is.null(constraints)) {
    return(NULL)
  }
  if (inherits(constraints, c("formula", "classo_constraint"))) {
    is_formula <- inherits(constraints, "formula")
    block <- (if (is_formula) formula_block else builder_block)(constraints, space)
    block$name <- name
    warn_idle_block(block, describe_constraint(constraints))
    return(list(block))
  }
  if (!is.list(constraints) || is.object(constraints)) {
    abort_expected(
      constraints,
      "constraints",
      "a formula, a builder such as con_sum(), or a list of them",
      "Combine them with {.fn list}, not {.fn c}. Matrices go in {.arg A} and {.arg C}."
    )
  }
  names <- rlang::names2(constraints)
  blocks <- Map(named_blocks, constraints, list(space), ifelse(names == "", name, names))
  unlist(unname(blocks), recursive = FALSE)
}

describe_constraint <- function(constraint) {
  if (inherits(constraint, "formula")) {
    paste0("The constraint `", shorten(constraint[[2]]), "`")
  } else {
    paste0("`con_", constraint$kind, "()` on ", describe_on(constraint$on))
  }
}

formula_block <- function(formula, space) {
  row <- parse_constraint(formula, space$names, space$model)
  total <- function(factors) as.vector(rowsum(factors, row$columns, reorder = FALSE))
  factors <- total(row$factors)
  # What is left of `0.1 * a + 0.2 * a - 0.3 * a` would otherwise fix the sign of `a`.
  factors[abs(factors) <= 4 * .Machine$double.eps * total(abs(row$factors))] <- 0
  columns <- unique(row$columns)
  rows <- Matrix::sparseMatrix(rep(1, length(columns)), columns, x = factors, dims = c(1, space$p))
  part <- list(rows = Matrix::drop0(rows), limit = row$limit, labels = row$label, sign = row$sign)
  block <- list(part, c(x = "Its coefficients cancel, or are multiplied by zero."))
  stats::setNames(block, c(if (row$equality) "equality" else "inequality", "idle"))
}

builder_block <- function(constraint, space) {
  where <- paste0("`con_", constraint$kind, "()`")
  on <- select_columns(constraint$on, space, where)
  switch(
    constraint$kind,
    sum = ,
    simplex = sum_block(constraint, on, space, where),
    bounds = bounds_block(constraint, on, space),
    norm = norm_block(constraint, on, space),
    shape_block(constraint, on, space, where)
  )
}

bounds_block <- function(constraint, on, space) {
  spread <- function(side, open) {
    value <- expand_terms(constraint[[side]], space$names, space$model)
    names <- if (!is.null(names(value))) names_for(value, space, on)
    spread_values(value, side, names, length(on), open, "coefficient in `on`", allow = open)
  }
  list(
    bounds = list(on = on, lower = spread("lower", -Inf), upper = spread("upper", Inf)),
    idle = c(i = "Give a finite `lower` or `upper`.")
  )
}

sum_block <- function(constraint, on, space, where) {
  by <- expand_terms(constraint$by, space$names, space$model)
  by_name <- !is.null(names(by)) && !is.null(names_for(by, space))
  if (by_name && !identical(names(by), space$names[on])) {
    refuse_repeats(names(by), "`by`")
    if (is.null(constraint$on)) {
      on <- match_names(names(by), space$names, "`by`", "coefficient")
    } else {
      by <- by[match_names(space$names[on], names(by), where, "name in `by`")]
    }
  }
  groups <- describe_columns(constraint$on, on, space)
  group <- rep(1L, length(on))
  if (!is.null(by)) {
    check_length(by, "by", length(on), "coefficient in `on`")
    refuse_entries(by, is.na(by), "by", "have no missing values", "Leave those out of {.arg on}.")
    group <- droplevels(as_levels(by))
    groups <- levels(group)
  }
  rows <- Matrix::sparseMatrix(as.integer(group), on, x = 1, dims = c(length(groups), space$p))
  read <- function(arg, default) group_values(constraint[[arg]], arg, groups, default, is.null(by))
  sums <- paste0("sum(", groups, ")")
  if (is.null(constraint$value)) {
    return(sum_limits(rows, sums, read("lower", -Inf), read("upper", Inf)))
  }
  value <- read("value", NA_real_)
  labels <- paste(sums, "==", format_number(value, 7))
  list(
    equality = list(rows = rows, limit = value, labels = labels),
    bounds = if (constraint$kind == "simplex") list(on = on, lower = 0, upper = Inf)
  )
}

group_values <- function(value, arg, groups, default, is_single) {
  if (is_single) {
    return(check_number(value, arg, infinite = TRUE))
  }
  value <- spread_values(value, arg, groups, length(groups), default, "group", allow = default)
  if (anyNA(value)) {
    abort_input("{.arg {arg}} has no sum for {.val {groups[is.na(value)]}}.")
  }
  value
}

# A row for each finite limit. A lower one has both its sides negated.
sum_limits <- function(rows, sums, lower, upper) {
  limits <- c(lower, upper)
  kept <- which(is.finite(limits))
  sign <- rep(c(-1, 1), each = length(sums))[kept]
  group <- rep(seq_along(sums), 2)[kept]
  inequality <- list(
    rows = as_sparse(rows[group, , drop = FALSE] * sign),
    limit = sign * limits[kept],
    labels = paste(sums[group], ifelse(sign < 0, ">=", "<="), format_number(limits[kept], 7)),
    sign = sign
  )
  list(inequality = inequality, idle = c(i = "Give a finite `lower` or `upper`."))
}

# Constraints that every set of coefficients meets, which are seldom what was meant.

# A block may carry `idle`: plain text that says why it could restrict nothing, and what to do.
warn_idle_block <- function(block, what) {
  bounded <- any(is.finite(c(block$bounds$lower, block$bounds$upper, block$norm$limit)))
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
