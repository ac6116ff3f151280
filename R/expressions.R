# Reading R's expressions, and evaluating them in data.

is_operation <- function(expr, operators, arity) {
  is.call(expr) &&
    is.name(expr[[1]]) &&
    as.character(expr[[1]]) %in% operators &&
    length(expr) == arity + 1
}

# R parses a long sum as a deep tree. It is walked in a loop, so its length is not limited.
split_sum <- function(expr) {
  terms <- list()
  signs <- numeric()
  while (is_operation(expr, c("+", "-"), 2)) {
    terms[length(terms) + 1] <- list(expr[[3]])
    signs[length(terms)] <- if (identical(expr[[1]], quote(`-`))) -1 else 1
    expr <- expr[[2]]
  }
  list(terms = rev(c(terms, list(expr))), signs = rev(c(signs, 1)))
}

# Text for a label or a message. Deep branches are cut first, because deparse() recurses.
shorten <- function(expr, width = 120) {
  prune <- function(expr, depth) {
    if (!is.call(expr)) {
      return(expr)
    }
    if (depth == 0) quote(...) else as.call(lapply(as.list(expr), prune, depth - 1))
  }
  text <- deparse1(prune(expr, 20), backtick = TRUE)
  if (nchar(text) > width) paste0(substr(text, 1, width - 3), "...") else text
}

# The function that `expr` calls, without its package; "" if it is not a call by name.
called_name <- function(expr) {
  head <- if (is.call(expr)) expr[[1]]
  if (is_operation(head, c("::", ":::"), 2)) {
    head <- head[[3]]
  }
  if (is.name(head) || rlang::is_string(head)) as.character(head) else ""
}

# The names in an expression, and the parts that it takes from objects, as in `data$x`.
expression_inputs <- function(expr) {
  if (is.name(expr) || called_name(expr) %in% c("$", "@", "[", "[[")) {
    list(expr)
  } else if (is.call(expr)) {
    unlist(lapply(as.list(expr)[-1], expression_inputs), recursive = FALSE, use.names = FALSE)
  }
}

# NULL if `expr` cannot be evaluated.
try_in_data <- function(expr, data, env) {
  if (is.list(data)) {
    data <- .subset(data, intersect(all.vars(expr), names(data)))
  }
  tryCatch(suppressWarnings(eval(expr, data, env)), error = function(error) NULL)
}

named_columns <- function(data) {
  as.list(data)[nzchar(names(data))]
}

take_rows <- function(value, rows) {
  if (length(dim(value)) == 2) value[rows, , drop = FALSE] else value[rows]
}
