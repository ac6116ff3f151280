# Columns of data frames as read.csv() leaves them: text, identifiers, decimal commas, nothing at
# all. Each is named in an error that gives the cause.

check_numeric_frame <- function(data, arg) {
  for (column in seq_along(data)) {
    value <- data[[column]]
    name <- names(data)[column]
    check_not_empty(value, name)
    if (!is.numeric(value) && !is.logical(value)) {
      abort_input(c(
        "Column {.code {name}} of {.arg {arg}} must be numeric, not {class(value)[1]}.",
        i = text_hint(value) %||%
          "Drop it, or use a formula such as {.code y ~ .} to treat it as a factor."
      ))
    }
  }
}

check_not_empty <- function(value, name) {
  if (length(value) > 0 && all(is.na(value))) {
    abort_input(c(
      "Column {.code {name}} has only missing values.",
      i = "Drop it from the data or from the formula."
    ))
  }
}

# A variable that model.matrix() is about to expand into indicators.
check_categorical <- function(value, name) {
  distinct <- length(unique(value[!is.na(value)]))
  hint <- text_hint(value)
  if (!is.null(hint)) {
    abort_input(c("Column {.code {name}} holds numbers that were read as text.", i = hint))
  }
  if (is.character(value) && distinct > 2 && distinct == sum(!is.na(value))) {
    abort_input(c(
      "Column {.code {name}} is text that differs in every row, like an identifier.",
      i = "Drop it from the formula, or make it a factor if each row needs a coefficient."
    ))
  }
  if (distinct < 2) {
    abort_input(c(
      "Column {.code {name}} has a single level, so it has no contrasts.",
      i = "Drop it from the data or from the formula."
    ))
  }
}

# How to mend text that looks like damaged numbers, as a cli template; NULL for other text.
text_hint <- function(value) {
  text <- unique(trimws(as.character(value)))
  text <- text[!is.na(text) & text != ""]
  whole <- grepl("^[-+]?[0-9]+$", text, useBytes = TRUE)
  comma <- grepl("^[-+]?[0-9.]*,[0-9]+([eE][-+]?[0-9]+)?$", text, useBytes = TRUE)
  point <- grepl("^[-+]?[0-9]*[.][0-9]+([eE][-+]?[0-9]+)?$", text, useBytes = TRUE)
  if (any(comma) && mean(whole | comma) > 0.8) {
    return('It has decimal commas: read the file with {.code dec = ","} or {.fn read.csv2}.')
  }
  number <- whole | point
  if (sum(number) > 10 && mean(number) > 0.8 && !all(number)) {
    return("Some entries are not numbers: correct them, or list them in {.arg na.strings}.")
  }
  NULL
}
