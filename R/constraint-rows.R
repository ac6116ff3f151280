# Matrices, bounds, builders and formulas become one A, b, C, d, lower and upper.
#
# Each source gives a block: `equality` or `inequality` (a list of `rows`, `limit` and perhaps
# `labels`), `bounds` (`on`, `lower`, `upper`), or both. Only the outline of each block is kept, as
# `sources`, from which labels are made when they are needed.

read_constraints <- function(sample, A, b, C, d, lower, upper, constraints) {
  p <- sample$p
  lower <- spread_values(lower, "lower", sample$names, p, -Inf, allow = -Inf)
  upper <- spread_values(upper, "upper", sample$names, p, Inf, allow = Inf)
  blocks <- c(
    list(list(
      equality = matrix_block(sample, A, b, c("A", "b")),
      inequality = matrix_block(sample, C, d, c("C", "d"))
    )),
    named_blocks(constraints, sample)
  )
  bounds <- lapply(Filter(function(block) !is.null(block$bounds), blocks), function(block) {
    c(block$bounds, list(name = block$name))
  })
  for (block in bounds) {
    lower[block$on] <- pmax(lower[block$on], block$lower)
    upper[block$on] <- pmin(upper[block$on], block$upper)
  }
  equality <- stack_blocks(blocks, "equality")
  inequality <- stack_blocks(blocks, "inequality")
  list(
    A = equality$rows,
    b = equality$limit,
    C = inequality$rows,
    d = inequality$limit,
    lower = lower,
    upper = upper,
    sources = list(A = equality$sources, C = inequality$sources, bounds = bounds)
  )
}

matrix_block <- function(sample, rows, limit, args) {
  if (is.null(rows)) {
    if (length(limit) > 0) {
      abort_input("{.arg {args[2]}} was given without {.arg {args[1]}}.")
    }
    return(NULL)
  }
  rows <- as_row_matrix(rows, args[1], sample$names, sample$p)
  limit <- check_numbers(limit %||% 0, args[2])
  labels <- rownames(rows)
  if (!is.null(labels) && !anyDuplicated(labels) && setequal(names(limit), labels)) {
    limit <- limit[order(match(names(limit), labels))]
  }
  limit <- check_length(limit, args[2], nrow(rows), paste0("row of `", args[1], "`"), TRUE)
  list(rows = rows, limit = unname(limit), labels = labels, matrix = args[1])
}

stack_blocks <- function(blocks, side) {
  blocks <- Filter(function(block) length(block[[side]]$limit) > 0, blocks)
  parts <- lapply(blocks, `[[`, side)
  rows <- lapply(parts, `[[`, "rows")
  list(
    rows = if (length(rows) == 1) {
      rows[[1]]
    } else if (length(rows) > 1) {
      stack_rows(rows)
    },
    limit = as.double(unlist(lapply(parts, `[[`, "limit"))),
    sources = lapply(blocks, function(block) {
      part <- block[[side]]
      list(size = length(part$limit), name = block$name, labels = part$labels, matrix = part$matrix)
    })
  )
}

stack_rows <- function(matrices) {
  matrices <- lapply(matrices, as_sparse)
  starts <- cumsum(c(0L, vapply(matrices, nrow, 0L)))
  Matrix::sparseMatrix(
    i = unlist(Map(function(part, start) part@i + start + 1L, matrices, starts[-length(starts)])),
    j = unlist(lapply(matrices, function(part) rep(seq_len(ncol(part)), diff(part@p)))),
    x = unlist(lapply(matrices, function(part) part@x), use.names = FALSE),
    dims = c(starts[length(starts)], ncol(matrices[[1]]))
  )
}

# `name` is the label that the user gave in the list, if any.
named_blocks <- function(constraints, sample, name = "") {
  if (is.null(constraints)) {
    return(NULL)
  }
  if (inherits(constraints, "formula")) {
    return(list(c(formula_block(constraints, sample), list(name = name))))
  }
  if (inherits(constraints, "classo_constraint")) {
    return(list(c(builder_block(constraints, sample), list(name = name))))
  }
  if (!is.list(constraints) || is.object(constraints)) {
    abort_expected(
      constraints,
      "constraints",
      "a formula, a builder such as con_sum(), or a list of them",
      "Matrices go in {.arg A} and {.arg C}."
    )
  }
  names <- rlang::names2(constraints)
  blocks <- Map(named_blocks, constraints, list(sample), ifelse(names == "", name, names))
  unlist(unname(blocks), recursive = FALSE)
}

formula_block <- function(formula, sample) {
  row <- parse_constraint(formula, fill_names(sample$names, sample$p))
  rows <- Matrix::sparseMatrix(
    rep(1, length(row$columns)),
    row$columns,
    x = row$factors,
    dims = c(1, sample$p)
  )
  block <- list(list(rows = Matrix::drop0(rows), limit = row$limit, labels = row$label))
  stats::setNames(block, if (row$equality) "equality" else "inequality")
}

builder_block <- function(constraint, sample) {
  where <- paste0("`con_", constraint$kind, "()`")
  on <- select_columns(constraint$on, sample, where)
  switch(
    constraint$kind,
    sum = ,
    simplex = sum_block(constraint, on, sample, where),
    bounds = list(
      bounds = list(
        on = on,
        lower = spread_values(
          constraint$lower,
          "lower",
          sample$names[on],
          length(on),
          -Inf,
          allow = -Inf
        ),
        upper = spread_values(
          constraint$upper,
          "upper",
          sample$names[on],
          length(on),
          Inf,
          allow = Inf
        )
      )
    ),
    shape_block(constraint, on, sample$p)
  )
}

select_columns <- function(on, sample, where) {
  p <- sample$p
  if (is.null(on)) {
    return(seq_len(p))
  }
  if (is.logical(on)) {
    columns <- which(spread_values(check_mask(on, p), "on", sample$names, p, 0) == 1)
  } else if (is.numeric(on)) {
    valid <- on == round(on) & abs(on) >= 1 & abs(on) <= p & sign(on) == sign(on[1])
    refuse_entries(on, !valid, "on", paste("hold positions from 1 to", p), NULL)
    columns <- seq_len(p)[on]
  } else {
    columns <- columns_by_name(on, sample, where)
  }
  if (length(columns) == 0) {
    abort_input("{.arg on} in {where} selects no coefficient.")
  }
  if (anyDuplicated(columns)) {
    refuse_repeats(fill_names(sample$names, p, index = columns), paste("`on` in", where))
  }
  columns
}

check_mask <- function(on, p) {
  if (is.null(names(on))) check_length(on, "on", p, "coefficient") else on
}

# A name stands for a column or, failing that, for all the columns of a term of the formula.
columns_by_name <- function(on, sample, where) {
  names <- fill_names(sample$names, sample$p)
  terms <- strip_backticks(attr(sample$model$terms, "term.labels"))
  term <- ifelse(on %in% names, NA, match(strip_backticks(on), terms))
  columns <- vector("list", length(on))
  columns[!is.na(term)] <- lapply(term[!is.na(term)], function(k) which(sample$model$assign == k))
  columns[is.na(term)] <- match_names(on[is.na(term)], names, where, "coefficient")
  unlist(columns)
}

sum_block <- function(constraint, on, sample, where) {
  by <- constraint$by
  if (!is.null(names(by)) && !is.null(sample$names) && !identical(names(by), sample$names[on])) {
    refuse_repeats(names(by), "`by`")
    if (is.null(constraint$on)) {
      on <- match_names(names(by), sample$names, "`by`", "coefficient")
    } else {
      by <- by[match_names(sample$names[on], names(by), where, "name in `by`")]
    }
  }
  target <- if (is.null(constraint$on)) {
    "beta"
  } else {
    toString(fill_names(sample$names, sample$p, index = utils::head(on, 30)), width = 60)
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
      rows = Matrix::sparseMatrix(as.integer(group), on, x = 1, dims = c(length(value), sample$p)),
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
