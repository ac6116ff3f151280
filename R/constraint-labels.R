# Text for constraints, made only for the rows that a summary or an error mentions.

# `side` is "A" or "C".
row_labels <- function(problem, side, index = seq_len(NROW(problem[[side]]))) {
  labels <- character(length(index))
  start <- 0
  for (source in problem$sources[[side]]) {
    inside <- which(index > start & index <= start + source$size)
    if (length(inside) > 0) {
      labels[inside] <- source_labels(problem, side, source, index[inside], start)
    }
    start <- start + source$size
  }
  labels
}

source_labels <- function(problem, side, source, index, start) {
  if (!is.null(source$matrix)) {
    given <- source$labels[index] %||% character(length(index))
    return(ifelse(given %in% c("", NA), sprintf("%s[%d, ]", side, index), given))
  }
  labels <- source$labels[index - start] %||% write_inequalities(problem, index)
  if (source$name == "") labels else paste0(source$name, ": ", labels)
}

# Rows of C, written as the user might write them: `a - 2 * b + c <= 0`.
write_inequalities <- function(problem, index) {
  rows <- Matrix::t(problem$C[index, , drop = FALSE])
  size <- ifelse(abs(rows@x) == 1, "", paste(format_number(abs(rows@x)), "* "))
  terms <- paste0(ifelse(rows@x < 0, "- ", "+ "), size, term_names(problem, rows@i + 1L))
  sums <- vapply(split(terms, rep(seq_along(index), diff(rows@p))), paste, "", collapse = " ")
  paste(sub("^- ", "-", sub("^[+] ", "", sums)), "<=", format_number(problem$d[index]))
}

# `side` is "lower" or "upper".
bound_labels <- function(problem, side, index) {
  prefix <- character(problem$p)
  for (source in problem$sources$bounds) {
    if (source$name != "") {
      prefix[source$on[problem[[side]][source$on] == source[[side]]]] <- paste0(source$name, ": ")
    }
  }
  sprintf(
    "%s%s %s %s",
    prefix[index],
    term_names(problem, index),
    if (side == "lower") ">=" else "<=",
    format_number(problem[[side]][index], 7)
  )
}
