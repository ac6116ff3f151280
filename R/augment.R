# augment(): the table to which it adds fitted values, matched to the rows of the fit.

# `rows` is the fitted row for each row of `table`, or NA for one that na.exclude() left out.
fitted_table <- function(problem, data) {
  known <- problem$model$frame %||% if (is.matrix(problem$x)) problem$x
  rows <- stats::setNames(seq_len(problem$n), rownames(known))
  padded <- stats::naresid(problem$model$omitted, rows)
  if (!is.null(data)) {
    return(match_fitted_rows(as_table(data), known, rows, padded))
  }
  table <- if (is.null(known)) data.frame(row.names = rows) else as_table(known)
  table$.position <- problem$axis$positions
  if (anyNA(padded)) {
    table <- structure(table[padded, , drop = FALSE], row.names = names(padded))
  }
  list(table = structure(table, terms = NULL), rows = padded)
}

# Rows go by name or by position, whichever puts the fitted values of the variables in their place.
match_fitted_rows <- function(data, known, rows, padded) {
  by_name <- function(rows) {
    index <- match(names(rows), rownames(data))
    if (length(index) == 0 || anyNA(index) || anyDuplicated(index)) {
      NULL
    } else if (length(index) == nrow(data)) {
      list(table = data, rows = rows[order(index)])
    } else {
      list(table = data[index, , drop = FALSE], rows = rows)
    }
  }
  by_position <- function(rows) if (length(rows) == nrow(data)) list(table = data, rows = rows)
  # Automatic row names are only positions.
  ways <- if (.row_names_info(data) > 0) c(by_name, by_position) else c(by_position, by_name)
  matches <- lapply(ways, function(way) lapply(unique(list(padded, rows)), way))
  matches <- Filter(Negate(is.null), unlist(matches, recursive = FALSE))
  if (length(matches) == 0) {
    abort_input(c(
      "{.arg data} has {nrow(data)} row{?s}, but the model was fitted to {length(rows)}.",
      i = "Give other rows as {.arg newdata}."
    ))
  }
  for (match in matches) {
    if (is.null(changed_column(match, known))) {
      return(match)
    }
  }
  report_changed_column(matches[[1]], known)
  matches[[1]]
}

# The first column of a match that does not hold the values that were fitted, with both versions.
changed_column <- function(match, known) {
  fitted <- !is.na(match$rows)
  for (name in utils::head(intersect(colnames(known), names(match$table)), 100)) {
    old <- if (is.matrix(known)) known[, name] else known[[name]]
    new <- match$table[[name]]
    if (is.null(dim(old)) && is.null(dim(new)) && variable_kind(old) == variable_kind(new)) {
      plain <- if (is_categorical(old)) as.character else as.double
      values <- list(name = name, old = plain(old[match$rows[fitted]]), new = plain(new[fitted]))
      if (!isTRUE(all.equal(values$old, values$new))) {
        return(values)
      }
    }
  }
  NULL
}

# Other values may be the same rows in other units. The same values in another order cannot be.
report_changed_column <- function(match, known) {
  column <- changed_column(match, known)
  remedy <- c(i = "Give the data as they were fitted, or give these rows as {.arg newdata}.")
  if (isTRUE(all.equal(sort(column$old), sort(column$new)))) {
    abort_input(c("{.arg data} has {.code {column$name}} in another order than the fit.", remedy))
  }
  warn_conlasso(
    "data",
    c(
      "Column {.code {column$name}} of {.arg data} does not hold the values that were fitted.",
      x = "The fitted values and residuals are those of the fitted rows.",
      remedy
    )
  )
}

as_table <- function(rows) {
  rows <- read_container(rows)
  if (is.data.frame(rows)) {
    return(rows)
  }
  if (!is.list(rows)) {
    return(as.data.frame(as_input_error(as.matrix(rows), "The rows cannot be read as a table.")))
  }
  as_input_error(as.data.frame(rows), "The rows cannot be read as a table.")
}

#' @rdname tidiers
#' @export
augment.classo_solution <- function(
  x,
  data = NULL,
  newdata = NULL,
  rho = NULL,
  type = "response",
  ...
) {
  x <- upgrade(x)
  problem <- x$problem
  refuse_arguments(c(data = !is.null(data) && !is.null(newdata)), "together with `newdata`")
  refuse_arguments(c(newx = "newx" %in% ...names()), "here", "Give new rows as {.arg newdata}.")
  if (identical(type, "terms") && !is.null(problem$layout)) {
    abort_input(c("Terms by classes do not fit in one table.", i = "Use {.fn predict}."))
  }
  rho <- if (is.null(rho)) x$rho else check_readable(x, rho)
  target <- if (is.null(newdata)) fitted_table(problem, data) else new_table(problem, newdata)
  table <- target$table
  check_dense(problem, nrow(table) * (ncol(table) + 3), length(rho), "the augmented data")
  # `target$rows` puts back the rows that na.exclude() left out.
  if (!is.null(problem$model)) {
    x$problem$model["omitted"] <- list(NULL)
  }
  x$problem$axis$is_image <- FALSE
  has_interval <- identical(named_dot("interval", ...), "conformal")
  tables <- lapply(rho, function(value) {
    table$.rho <- if (length(rho) > 1) rep(value, nrow(table))
    fitted <- predict(x, newdata = newdata, rho = value, type = type, ...)
    if (NROW(fitted) != nrow(table) && !is.null(newdata)) {
      abort_input("{.arg newdata} does not have one row for each prediction.")
    }
    if (has_interval) {
      table[c(".fitted", ".lower", ".upper")] <- as.data.frame(unname(fitted))
      return(table)
    }
    table <- add_columns(table, ".fitted", fitted, target$rows)
    if (is.null(newdata)) add_columns(table, ".resid", residuals(x, value), target$rows) else table
  })
  if (length(rho) == 1) tables[[1]] else do.call(rbind, c(tables, make.row.names = FALSE))
}

new_table <- function(problem, newdata) {
  table <- as_table(input_of(problem)$new_table(problem, newdata))
  list(table = table, rows = seq_len(nrow(table)))
}

add_columns <- function(table, name, values, rows) {
  if (is.matrix(values)) {
    columns <- as.data.frame(unname(values)[rows, , drop = FALSE])
    table[paste0(name, "_", colnames(values))] <- columns
  } else {
    table[[name]] <- unname(values)[rows]
  }
  table
}

#' @rdname tidiers
#' @export
augment.classo_choice <- function(x, data = NULL, newdata = NULL, rho = NULL, ...) {
  at_choice(augment, x, rho, data = data, newdata = newdata, ...)
}
