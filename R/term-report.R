# What a result says of its terms: their effects on each row, and their tables in a summary.

# All the coefficients, with a column for each class within each rho.
coefficient_columns <- function(solution, at) {
  matrix(stored_beta(solution, at, seq_len(solution$problem$p)), solution$problem$p)
}

predict_terms <- function(solution, at, newx, newdata, newoffset) {
  problem <- solution$problem
  model <- stored_model(solution)
  refuse_arguments(c(newdata = !is.null(newx) && !is.null(newdata)), "together with `newx`")
  refuse_arguments(c(newoffset = !is.null(newoffset)), "for terms, which leave out the offset")
  newdata <- newx %||% newdata
  x <- problem$x
  if (!is.null(newdata)) {
    x <- new_model_design(model, read_new_data(model, newdata))
    # Only for its check: a missing value spoils the effect of its own term alone.
    mark_incomplete(x, "newdata")
  }
  labels <- term_labels(model)
  classes <- predicted_classes(problem)
  sizes <- c(nrow(x), length(labels), max(length(classes), 1), length(at$rho))
  check_dense(problem, prod(sizes[1:3]), sizes[4], "the effects of the terms")
  beta <- matrix(with_reference(stored_beta(solution, at, seq_len(problem$p)), problem), problem$p)
  effects <- array(0, c(sizes[1:2], ncol(beta)))
  by_term <- split(seq_len(problem$p), model$assign)
  for (term in names(by_term)) {
    columns <- by_term[[term]]
    effect <- x[, columns, drop = FALSE] %*% beta[columns, , drop = FALSE]
    effects[, as.integer(term), ] <- as.vector(effect)
  }
  kept <- c(TRUE, TRUE, sizes[3:4] > 1)
  names <- list(rownames(x), labels, as.character(classes), format_number(at$rho, 6))
  effects <- array(effects, sizes[kept], names[kept])
  constant <- with_reference(intercept_at(solution, at), problem)
  constant <- array(constant, sizes[3:4], if (any(kept[3:4])) names[3:4])
  structure(
    stats::napredict(if (is.null(newdata)) model$omitted, effects),
    constant = drop(constant)
  )
}

# For each structured term that has one, its table at one rho, with the `title` to print.
term_tables <- function(solution, at) {
  structured <- solution$problem$model$structured
  if (length(structured) == 0) {
    return(signal_tables(solution, at))
  }
  beta <- coefficient_columns(solution, at)
  classes <- coefficient_classes(solution$problem)
  tables <- lapply(structured, function(term) {
    values <- add_anchor(beta[term$columns, , drop = FALSE], term)
    parts <- lapply(seq_len(ncol(beta)), function(k) kind_of(term)$describe(term, values[, k]))
    if (is.null(parts[[1]])) {
      return(NULL)
    }
    table <- do.call(rbind, c(parts, make.row.names = FALSE))
    table$class <- rep(classes, vapply(parts, nrow, 0L))
    structure(table, title = paste(kind_of(term)$title, "of", term$name))
  })
  Filter(Negate(is.null), stats::setNames(tables, term_field(structured, "label")))
}

# The names of the coefficients that `tables` describe.
tabled_coefficients <- function(problem, tables) {
  tabled <- Filter(function(term) term$label %in% names(tables), problem$model$structured)
  problem$names[unlist(lapply(tabled, `[[`, "columns"))]
}

print_term_tables <- function(tables, where, digits, max_rows) {
  for (table in tables) {
    title <- paste0(attr(table, "title"), " ", where, ":")
    if (nrow(table) == 0) {
      cat("\n", title, " none\n", sep = "")
    }
    is_text <- vapply(table, is.character, NA)
    table[is_text] <- lapply(table[is_text], function(text) {
      cut_middle(replace(text, is.na(text), ""), 56)
    })
    print_table(table, title, digits, max_rows)
  }
}
