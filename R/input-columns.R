# Columns of data frames as read.csv() leaves them: damaged numbers, dates, identifiers, nothing at
# all. Each is named with the cause, in an error or, if it might be meant, in a warning.

# Bullets are cli templates, so the braces in a user's text are doubled.
as_template <- function(text) {
  gsub("([{}])", "\\1\\1", text)
}

finding_bullets <- function(finding, name, otherwise = NULL) {
  bullets <- function(text, type) stats::setNames(as_template(text), rep(type, length(text)))
  c(
    as_template(sprintf("Column `%s` %s.", as_valid_text(name), finding$what)),
    bullets(finding$cause, "x"),
    bullets(c(finding$remedy, otherwise), "i")
  )
}

# A finding as one hint, under an error that has its own heading.
finding_hint <- function(finding) {
  if (!is.null(finding)) {
    sentences <- c(paste0("It ", finding$what, "."), finding$cause, finding$remedy)
    as_template(paste(sentences, collapse = " "))
  }
}

# Why text stands where numbers must, or NULL if it does not look like them. A factor of a few whole
# numbers is a factor on purpose.
find_needed_numbers <- function(value, name) {
  if (is_categorical(value)) {
    needed <- is.character(value) || nlevels(value) > most_codes
    find_quantities(tally_text(value), name, needed)
  }
}

text_hint <- function(value, name = "x") {
  finding_hint(find_needed_numbers(value, name))
}

check_numeric_frame <- function(data, arg) {
  for (column in seq_along(data)) {
    value <- data[[column]]
    name <- as_valid_text(names(data)[column])
    check_not_empty(value, name)
    if (!is.numeric(value) && !is.logical(value)) {
      layout <- layout_bullets(data)
      hint <- column_hint(value, name, arg)
      abort_input(c(
        "Column {.code {name}} of {.arg {arg}} must be numeric, not {class(value)[1]}.",
        if (is.null(layout)) c(i = hint) else c(x = layout[[1]], layout[-1])
      ))
    }
  }
  if (arg == "x") {
    Map(warn_missing_code, data, names(data))
  }
}

column_hint <- function(value, name, arg) {
  if (inherits(value, c(time_classes, "POSIXlt"))) {
    return("Convert dates and times with {.fn as.numeric}.")
  }
  text_hint(value, name) %||%
    (if (arg == "y") "Leave it out of the responses.") %||%
    "Drop it, or use a formula such as {.code y ~ .} to treat it as a factor."
}

# as.matrix() makes every column text if one is, so the first that is not numbers is at fault.
check_text_matrix <- function(value, arg) {
  columns <- as.data.frame(value)
  names(columns) <- colnames(value) %||% sprintf("%s[, %d]", arg, seq_along(columns))
  converted <- lapply(columns, function(column) {
    numbers <- suppressWarnings(as.numeric(as_valid_text(column)))
    if (identical(is.na(numbers), is.na(column))) numbers else column
  })
  check_numeric_frame(list2DF(converted), arg)
  hint <- 'Its entries are numbers in quotes: use {.code storage.mode({arg}) <- "double"}.'
  abort_expected(value, arg, "a numeric matrix, vector or data frame", hint)
}

check_not_empty <- function(value, name) {
  if (length(value) > 0 && all(is.na(value))) {
    abort_input(c(
      "Column {.code {name}} has only missing values.",
      i = "Drop it from the data or from the formula."
    ))
  }
}

# A variable that model.matrix() is about to expand into indicators. Returns what there is to warn
# of, if anything. `whole` has the rows that were dropped too, which may be what made it text.
check_categorical <- function(value, name, whole = value) {
  is_text <- is.character(value)
  # Such text is an error whatever the rest holds, so its first rows will do for the cause.
  if (is_text && length(value) > text_sample_size && !anyDuplicated(value)) {
    value <- whole <- value[seq_len(text_sample_size)]
  }
  entries <- tally_text(value)
  refused <- is_refused_as_numbers(entries) && (is_text || is_converted_text(value, name, entries))
  identifier <- is_text && nrow(entries) > 2 && all(entries$count == 1)
  finding <- if (is_text || refused) {
    all_entries <- if (length(whole) == length(value)) entries else tally_text(whole)
    find_quantities(all_entries, name) %||%
      if (refused || identifier) find_quantities(entries, name, needed = TRUE)
  }
  if (!is.null(finding) && (refused || identifier)) {
    abort_input(finding_bullets(finding, name, category_remedy(name)))
  }
  check_levels(entries, name, identifier)
  finding %||% if (is_text) find_stray_labels(entries, name)
}

check_levels <- function(entries, name, identifier) {
  if (identifier) {
    abort_input(c(
      "Column {.code {name}} is text that differs in every row, like an identifier.",
      i = "Drop it from the formula, or make it a factor if each row needs a coefficient."
    ))
  }
  if (nrow(entries) < 2) {
    abort_input(c(
      "Column {.code {name}} has a single level, so it has no contrasts.",
      x = if (nrow(entries) == 1) "Every row has {quote_entries(entries$raw)}.",
      i = "Drop it from the data or from the formula."
    ))
  }
}

# Beyond reasonable doubt: numbers with a comma, or many numbers among a few other entries.
is_refused_as_numbers <- function(entries) {
  text <- entries$text[entries$text != ""]
  has <- function(pattern) grepl(pattern, text, perl = TRUE, useBytes = TRUE)
  if (length(text) == 0 || mean(has("^[-+]?[0-9.,]+([eE][-+]?[0-9]+)?$")) <= nearly_all) {
    return(FALSE)
  }
  whole <- has("^[-+]?[0-9]+$")
  comma <- has("^[-+]?[0-9.]*,[0-9]+([eE][-+]?[0-9]+)?$")
  number <- whole | has("^[-+]?[0-9]*[.][0-9]+([eE][-+]?[0-9]+)?$")
  (any(comma) && mean(whole | comma) > nearly_all) ||
    (sum(number) > most_codes && mean(number) > nearly_all && !all(number))
}

# A factor is taken at its word, unless it is what `stringsAsFactors = TRUE` makes of measurements:
# many unordered levels, which are fractions or hardly repeat.
is_converted_text <- function(value, name, entries) {
  !is.ordered(value) &&
    !grepl("factor(", name, fixed = TRUE, useBytes = TRUE) &&
    nrow(entries) > most_codes &&
    (nrow(entries) > length(value) / 2 || mean(is_whole(entries$text)) < 0.5)
}

category_remedy <- function(name) {
  sprintf("If these are categories as they stand, write `factor(%s)`.", as_code(name))
}

warn_finding <- function(finding, name, otherwise = category_remedy(name)) {
  if (!is.null(finding)) {
    warn_conlasso("data", finding_bullets(finding, name, otherwise), column = name)
  }
}

# For text that names classes or groups.
find_label_faults <- function(value, name) {
  if (is.character(value)) find_stray_labels(tally_text(value), name)
}

warn_labels <- function(value, name) {
  warn_finding(find_label_faults(value, name), name)
}

# A code such as -999 among values that are otherwise never negative.
warn_missing_code <- function(value, name) {
  if (!is.numeric(value) || is.object(value)) {
    return(invisible())
  }
  lowest <- min(value, 0, na.rm = TRUE)
  is_code <- lowest %in% (1 - 10^(3:7)) &&
    all(value == lowest | value >= 0, na.rm = TRUE) &&
    any(value > 0 & value < -lowest, na.rm = TRUE)
  if (is_code) {
    code <- format(lowest, scientific = FALSE)
    rows <- count_of(sum(value == lowest, na.rm = TRUE), "row")
    finding <- new_finding(
      "seems to have a code for missing values",
      sprintf("It is %s in %s, and is never negative otherwise.", code, rows),
      missing_remedy(code)
    )
    warn_finding(finding, name, otherwise = NULL)
  }
}
