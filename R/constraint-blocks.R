# Builders and formulas become blocks of rows and bounds.

# What constraints can refer to. The names are filled in once, however many constraints there are.
coefficient_space <- function(sample) {
  list(
    p = sample$p,
    names = term_names(sample),
    named = !is.null(sample$names),
    terms = strip_backticks(attr(sample$model$terms, "term.labels")),
    assign = sample$model$assign
  )
}

# The names to match an argument to. Default names do not bind one that has unrelated names.
names_for <- function(value, space, on = seq_len(space$p)) {
  if (space$named || all(names(value) %in% space$names)) space$names[on]
}

# `name` is the label that the user gave in the list, if any.
named_blocks <- function(constraints, space, name = "") {
  if (is.null(constraints)) {
    return(NULL)
  }
  if (inherits(constraints, "formula")) {
    return(list(c(formula_block(constraints, space), list(name = name))))
  }
  if (inherits(constraints, "classo_constraint")) {
    return(list(c(builder_block(constraints, space), list(name = name))))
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

formula_block <- function(formula, space) {
  row <- parse_constraint(formula, space$names)
  rows <- Matrix::sparseMatrix(
    rep(1, length(row$columns)),
    row$columns,
    x = row$factors,
    dims = c(1, space$p)
  )
  block <- list(list(rows = Matrix::drop0(rows), limit = row$limit, labels = row$label))
  stats::setNames(block, if (row$equality) "equality" else "inequality")
}

builder_block <- function(constraint, space) {
  where <- paste0("`con_", constraint$kind, "()`")
  on <- select_columns(constraint$on, space, where)
  switch(
    constraint$kind,
    sum = ,
    simplex = sum_block(constraint, on, space, where),
    bounds = bounds_block(constraint, on, space),
    shape_block(constraint, on, space$p)
  )
}

bounds_block <- function(constraint, on, space) {
  spread <- function(side, open) {
    value <- constraint[[side]]
    names <- if (!is.null(names(value))) names_for(value, space, on)
    spread_values(value, side, names, length(on), open, "coefficient in `on`", allow = open)
  }
  list(bounds = list(on = on, lower = spread("lower", -Inf), upper = spread("upper", Inf)))
}

select_columns <- function(on, space, where) {
  p <- space$p
  if (is.null(on)) {
    return(seq_len(p))
  }
  if (is.logical(on)) {
    columns <- which(spread_values(check_mask(on, p), "on", names_for(on, space), p, 0) == 1)
  } else if (is.numeric(on)) {
    valid <- on == round(on) & abs(on) >= 1 & abs(on) <= p & sign(on) == sign(on[1])
    refuse_entries(on, !valid, "on", paste("hold positions from 1 to", p), NULL)
    columns <- seq_len(p)[on]
  } else {
    columns <- columns_by_name(on, space, where)
  }
  if (length(columns) == 0) {
    abort_input("{.arg on} in {where} selects no coefficient.")
  }
  if (anyDuplicated(columns)) {
    refuse_repeats(space$names[columns], paste("`on` in", where))
  }
  columns
}

check_mask <- function(on, p) {
  if (is.null(names(on))) check_length(on, "on", p, "coefficient") else on
}

# A name stands for a column or, failing that, for all the columns of a term of the formula.
columns_by_name <- function(on, space, where) {
  term <- match(strip_backticks(on), space$terms)
  if (!all(is.na(term))) {
    term[on %in% space$names] <- NA
  }
  columns <- vector("list", length(on))
  columns[!is.na(term)] <- lapply(term[!is.na(term)], function(k) which(space$assign == k))
  columns[is.na(term)] <- match_names(on[is.na(term)], space$names, where, "coefficient")
  unlist(columns)
}

sum_block <- function(constraint, on, space, where) {
  by <- constraint$by
  by_name <- !is.null(names(by)) && !is.null(names_for(by, space))
  if (by_name && !identical(names(by), space$names[on])) {
    refuse_repeats(names(by), "`by`")
    if (is.null(constraint$on)) {
      on <- match_names(names(by), space$names, "`by`", "coefficient")
    } else {
      by <- by[match_names(space$names[on], names(by), where, "name in `by`")]
    }
  }
  target <- if (is.null(constraint$on)) {
    "beta"
  } else {
    toString(space$names[utils::head(on, 30)], width = 60)
  }
  if (is.null(by)) {
    group <- rep(1L, length(on))
    value <- check_number(constraint$value, "value")
  } else {
    check_length(by, "by", length(on), "coefficient in `on`")
    refuse_entries(by, is.na(by), "by", "have no missing values", "Leave those out of {.arg on}.")
    group <- factor(by)
    target <- levels(group)
    value <- group_values(constraint$value, target)
  }
  list(
    equality = list(
      rows = Matrix::sparseMatrix(as.integer(group), on, x = 1, dims = c(length(value), space$p)),
      limit = value,
      labels = paste0("sum(", target, ") == ", format_number(value, 7))
    ),
    bounds = if (constraint$kind == "simplex") list(on = on, lower = 0, upper = Inf)
  )
}

group_values <- function(value, groups) {
  value <- spread_values(value, "value", groups, length(groups), NA_real_, "group")
  if (anyNA(value)) {
    abort_input("{.arg value} has no sum for {.val {groups[is.na(value)]}}.")
  }
  value
}

shape_block <- function(constraint, on, p) {
  differences <- difference_matrix(length(on), constraint$order, constraint$positions)
  placement <- Matrix::sparseMatrix(seq_along(on), on, x = constraint$sign, dims = c(length(on), p))
  list(inequality = list(rows = differences %*% placement, limit = numeric(nrow(differences))))
}
