# Files whose rows and columns were not read as they were laid out: the wrong separator, lines above
# the header, no header, or a byte-order mark in the first name.

field_separators <- c(semicolons = ";", tabs = "\t", bars = "|", commas = ",", spaces = " ")

# Whole lines in one column. The header was joined in the same way, and read.csv() has turned its
# separators into points. `alone` says that the data have no other column.
find_joined_fields <- function(entries, name, alone = FALSE, wanted = character()) {
  lines <- utils::head(entries$raw[!entries$missing], 100)
  name <- as_valid_text(name)
  for (kind in names(field_separators)) {
    separator <- field_separators[[kind]]
    if (are_joined(lines, name, separator, alone, wanted)) {
      commas <- separator != "," && any(grepl("[0-9],[0-9]", lines))
      setting <- encodeString(if (separator == " ") "" else separator, quote = '"')
      return(new_finding(
        "holds several columns, as the file was read with the wrong separator",
        sprintf("Its fields are separated by %s, as in %s.", kind, quote_entries(lines, 1)),
        paste0(
          sprintf("Read the file with `sep = %s`", setting),
          if (commas || separator == ";") ', and `dec = ","` if its decimals have commas',
          "."
        )
      ))
    }
  }
  NULL
}

are_joined <- function(lines, name, separator, alone, wanted) {
  count <- function(text, mark) nchar(text) - nchar(gsub(mark, "", text, fixed = TRUE))
  counts <- count(lines, separator)
  typical <- stats::median(counts)
  if (length(lines) == 0 || typical == 0 || mean(counts == typical) <= nearly_all) {
    return(FALSE)
  }
  holds_wanted <- any(strsplit(name, "[.,; \t|]")[[1]] %in% wanted)
  if (alone && (holds_wanted || !separator %in% c(",", " "))) {
    return(TRUE)
  }
  # Commas and spaces also stand within numbers, dates and labels.
  numbers <- is_plain_number(trimws(unlist(strsplit(lines, separator, fixed = TRUE))))
  within <- separator %in% c(",", " ") &&
    (!alone || mean(split_numbers(lines)$number) > nearly_all)
  in_name <- count(name, separator) + count(name, ".")
  !within && any(numbers) && in_name >= typical
}

# What is wrong with the layout of `data`, with the `name` of a column that shows it. `wanted`
# are the names that were looked for in vain.
find_layout <- function(data, wanted = character()) {
  if (!is.data.frame(data) || ncol(data) == 0 || nrow(data) == 0) {
    return(NULL)
  }
  top <- utils::head(data, 100)
  names(top) <- as_valid_text(names(top))
  find_joined_column(top, wanted) %||%
    find_late_header(top, wanted) %||%
    find_damaged_header(names(top), wanted) %||%
    find_respelt_name(names(top), wanted)
}

find_joined_column <- function(top, wanted) {
  for (column in which(vapply(top, is_categorical, NA))) {
    name <- names(top)[column]
    finding <- find_joined_fields(tally_text(top[[column]]), name, ncol(top) == 1, wanted)
    if (!is.null(finding)) {
      return(c(finding, name = name))
    }
  }
  NULL
}

find_late_header <- function(top, wanted) {
  unnamed <- grepl("^(X([.][0-9]+)?|V[0-9]+|[.]{3}[0-9]+|)$", names(top))
  # Under a title with one field fewer, read.csv() takes the first column for row names.
  columns <- c(if (is.character(attr(top, "row.names"))) list(rownames(top)), as.list(top))
  columns <- Filter(function(column) is.atomic(column) && is.null(dim(column)), unname(columns))
  if (length(columns) == 0) {
    return(NULL)
  }
  cells <- do.call(cbind, lapply(columns, \(column) trimws(as_valid_text(as.character(column)))))
  cells[is.na(cells)] <- ""
  words <- array(cells != "" & !is_plain_number(cells), dim(cells))
  is_header <- if (length(wanted) > 0) {
    named <- words & array(cells %in% wanted | make.names(cells) %in% wanted, dim(cells))
    # A label that happens to be the name would come again, or stand beside numbers.
    rowSums(named) > 0 & rowSums(!words & cells != "") == 0 & !anyDuplicated(cells[named])
  } else {
    mean(unnamed) >= 0.5 & rowSums(words) == ncol(cells) & any(colMeans(words) < 0.5)
  }
  row <- which(utils::head(is_header, 20))[1]
  if (is.na(row)) {
    return(NULL)
  }
  headless <- all(grepl("^V[0-9]+$", names(top)))
  finding <- new_finding(
    paste("is named after", if (headless) "its position" else "a title", "and not its header"),
    sprintf("The header is in row %d of the data: %s.", row, quote_entries(cells[row, ])),
    if (headless) {
      sprintf("Read the file with `header = TRUE, skip = %d`.", row - 1L)
    } else {
      sprintf("Read the file with `skip = %d`, and one more for each blank line above it.", row)
    }
  )
  c(finding, name = names(top)[1])
}

find_damaged_header <- function(names, wanted) {
  unmarked <- sub("^(\ufeff|\u00ef[.\u00bb][.\u00bf]|X[.]U[.]FEFF[.]|X[.]{1,3})", "", names[1])
  finding <- if (unmarked %in% wanted) {
    new_finding(
      "has a byte-order mark in its name",
      sprintf("The file calls it %s.", quote_entries(unmarked)),
      'Read the file with `fileEncoding = "UTF-8-BOM"`.'
    )
  } else if (length(wanted) > 0 && mean(grepl("^X[.]?[0-9]+[.][0-9]+$", names)) >= 0.5) {
    new_finding(
      "is named after a number, as if the file had no header",
      sprintf("The names are %s.", quote_entries(names)),
      "Read the file with `header = FALSE`, and give the names as `col.names`."
    )
  }
  if (!is.null(finding)) c(finding, name = names[1])
}

find_respelt_name <- function(names, wanted) {
  key <- function(text) tolower(gsub("[ ._]", "", text))
  found <- match(key(wanted), key(names))
  first <- which(!is.na(found))[1]
  if (!is.na(first)) {
    name <- names[found[first]]
    finding <- new_finding(
      "is spelt differently in the formula",
      sprintf("The data have no column `%s`.", wanted[first]),
      sprintf("Write `%s`.", as_code(name))
    )
    c(finding, name = name)
  }
}
