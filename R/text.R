# Wording that messages, labels and print methods share.

# Bytes that are not UTF-8 would make R's text functions fail. They are most often Windows' own.
# Results keep the user's names as they are, and this is for showing and comparing them.
as_valid_text <- function(text) {
  if (!is.character(text)) {
    return(text)
  }
  legacy <- !validUTF8(text) | Encoding(text) == "latin1"
  text[legacy] <- iconv(text[legacy], "CP1252", "UTF-8", sub = "?")
  Encoding(text) <- "UTF-8"
  text
}

format_number <- function(value, digits = 5) {
  as.character(signif(value, digits))
}

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
}

format_count <- function(value) {
  format(value, big.mark = ",", scientific = 10)
}

count_of <- function(count, noun) {
  plural <- paste0(sub("s$", "se", sub("y$", "ie", noun)), "s")
  paste(format_count(count), if (count == 1) noun else plural)
}

describe_value <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (!is.null(dim(value))) {
    kind <- if (is.object(value)) class(value)[1] else paste(mode(value), class(value)[1])
    paste("a", paste(dim(value), collapse = " x "), kind)
  } else if (is.object(value) || !is.atomic(value)) {
    paste("an object of class", class(value)[1])
  } else if (length(value) == 1) {
    deparse1(unname(value), control = NULL)
  } else {
    paste("a vector of", length(value), mode(value), "values")
  }
}

nearest_name <- function(name, names) {
  names[which.min(utils::adist(as_valid_text(name), as_valid_text(names), ignore.case = TRUE))]
}

# Long text keeps both its ends, as a run of levels needs to.
cut_middle <- function(text, width) {
  text <- as_valid_text(text)
  size <- nchar(text)
  kept <- (width - 3) %/% 2
  ifelse(size > width, paste0(substr(text, 1, kept), "...", substring(text, size - kept + 1)), text)
}

with_remainder <- function(shown, total) {
  toString(c(shown, if (total > length(shown)) paste("and", total - length(shown), "more")))
}

# model.matrix() puts backticks around non-syntactic names; users need not.
strip_backticks <- function(names) {
  gsub("`", "", as_valid_text(names), fixed = TRUE)
}

is_categorical <- function(value) {
  is.factor(value) || is.character(value)
}

# A list for a message, of which only the ends are shown if it is long.
brief <- function(values) {
  cli::cli_vec(values, list("vec-trunc" = 6))
}

# R writes the double 100000 as "1e+05" and the integer as "100000". This spells both in full, also
# inside a longer label.
spell_out_numbers <- function(labels) {
  labels <- as.character(labels)
  short <- which(grepl("e+", labels, fixed = TRUE, useBytes = TRUE) & validUTF8(labels))
  found <- gregexpr("(?<![0-9])[1-9]([.][0-9]+)?e[+][0-9]{2}", labels[short], perl = TRUE)
  regmatches(labels[short], found) <- lapply(regmatches(labels[short], found), function(numbers) {
    sprintf("%.0f", as.numeric(numbers))
  })
  labels
}

is_discrete <- function(value) {
  (is_categorical(value) || is.logical(value)) && NCOL(value) == 1
}

format_span <- function(ends, digits = 5) {
  paste(unique(format_number(ends, digits)), collapse = " to ")
}

# Sums as the user might write them, such as `a - 2 * b + c`: one for each `owner` of some terms.
write_sums <- function(factors, names, owner, digits = 5) {
  size <- ifelse(abs(factors) == 1, "", paste(format_number(abs(factors), digits), "* "))
  terms <- paste0(ifelse(factors < 0, "- ", "+ "), size, names)
  sums <- vapply(split(terms, owner), paste, "", collapse = " ", USE.NAMES = FALSE)
  sub("^- ", "-", sub("^[+] ", "", sums))
}
