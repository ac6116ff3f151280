# Numbers that were read as text, and why: separators, units, signs, or entries that are no number.

# `code` is the column as it is written in R, for the remedy.
find_numbers <- function(entries, code, needed) {
  missing <- entries_at(entries, entries$missing)
  entries <- entries_at(entries, !entries$missing)
  plain <- is_plain_number(entries$text)
  odd <- utils::head(which(!plain), text_sample_size)
  parts <- split_numbers(entries$text[odd])
  # Entries beyond the sample are taken to be like those within it.
  number <- replace(plain, which(!plain), rep_len(parts$number, sum(!plain)))
  strays <- entries_at(entries, odd[!parts$number])
  if (!holds_numbers(entries, number, needed)) {
    return(NULL)
  }
  parts <- parts[parts$number, ]
  if (!needed && nrow(parts) == 0 && nrow(missing) == 0 && are_codes(entries$text, plain)) {
    return(NULL)
  }
  shown <- entries$raw[odd][match(parts$text, entries$text[odd])]
  steps <- Filter(Negate(is.null), list(
    mend_signs(parts, shown),
    mend_units(parts, shown),
    mend_separators(parts, shown, entries$text[plain]),
    mend_spaces(entries$raw[plain])
  ))
  describe_numbers(steps, strays, missing, entries, code)
}

holds_numbers <- function(entries, number, needed) {
  by_rows <- sum(entries$count[number]) / sum(entries$count)
  if (needed) {
    return(by_rows >= 0.5 || mean(number) > 0.5)
  }
  # One entry, such as "<0.5", may fill many rows among measurements that all differ.
  (sum(number) > 1 && by_rows > nearly_all) ||
    (mean(number) > nearly_all && !all(is_whole(entries$text[number])))
}

# A few whole numbers, perhaps beside bands such as "3+", or numbers padded with zeros.
are_codes <- function(text, plain) {
  band <- "^([0-9]+ ?(- ?[0-9]+|[+]|or more|to [0-9]+)|>=? ?[0-9]+|[0-9][a-cA-C])$"
  all(is_whole(text[plain])) &&
    all(grepl(band, utils::head(text[!plain], text_sample_size))) &&
    (length(text) <= most_codes || any(startsWith(text, "0") & nchar(text) > 1))
}

currency_signs <- "(?:[A-Z]{0,2}[$\u00a3\u20ac\u00a5\u20b9]|USD|EUR|GBP|CHF)"

# Without a space only these count, since "2nd", "4WD" and "1990s" are labels.
known_units <- paste0(
  "^(?:[%\u2030\u00b0].*|", currency_signs, "|[kmn\u00b5\u03bcu]?g|[kcmn\u00b5\u03bc]?m|mcg|",
  "[md\u00b5\u03bc][lL]|lbs?|oz|ft|in|mi|mph|ms|sec|mins?|h|hrs?|yrs?|days?|weeks?|months?|years?|",
  "kcal|[kMG]?(?:Hz|W|Wh)|[kKMGT]B|mmHg|mmol|bpm|ppm|IU|k)(?:[23\u00b2\u00b3]|/.+)?$"
)

# Each entry's `digits` and `unit`, whether it has a `sign` that R does not read, and whether it is
# a `number` at all.
split_numbers <- function(text) {
  bare <- sub("^[(](.*)[)]$|^(.*[0-9])-$", "\\1\\2", gsub("\u2212", "-", text, fixed = TRUE))
  pattern <- paste0(
    "^[-+']?(", currency_signs, "?) ?-?",
    "([.,]?[0-9](?:[0-9.,'\u2019]| (?=[0-9]{3}))*(?:[eE][-+]?[0-9]+)?)",
    "( ?)((?:[\\p{L}\\p{Sc}%\u2030\u00b0][^ ]*(?: \\p{L}+)?)?)$"
  )
  matched <- grepl(pattern, bare, perl = TRUE)
  part <- function(group) ifelse(matched, sub(pattern, group, bare, perl = TRUE), "")
  digits <- part("\\2")
  suffix <- part("\\4")
  # An unknown word is a unit if it is the only one: "1 low" and "2 high" are labels.
  known <- suffix == "" | grepl(known_units, suffix, perl = TRUE)
  alone <- length(unique(sub("s$", "", suffix[!known]))) == 1 &&
    sum(!known) > 1 && !any(grepl("^(or|and|to) ", suffix))
  style <- separator_style(digits)
  data.frame(
    text,
    digits,
    style,
    unit = paste0(part("\\1"), suffix),
    sign = bare != text | startsWith(text, "'"),
    number = !is.na(style) & (known | (alone & part("\\3") == " "))
  )
}

# How digits are punctuated; NA if they make no number. "3,400" fits two styles, and is "either".
separator_style <- function(digits) {
  styles <- c(
    either = "^[1-9][0-9]{0,2},[0-9]{3}$",
    commas = "^[1-9][0-9]{0,2}(,[0-9]{2,3})*,[0-9]{3}([.][0-9]+)?$",
    decimal = "^[0-9]*,[0-9]+([eE][-+]?[0-9]+)?$",
    points = "^[1-9][0-9]{0,2}([.][0-9]{3})+(,[0-9]+)?$",
    spaces = "^[1-9][0-9]{0,2}([ '\u2019][0-9]{3})+([.,][0-9]+)?$"
  )
  style <- ifelse(is_plain_number(digits), "plain", NA_character_)
  for (name in names(styles)) {
    style[is.na(style) & grepl(styles[[name]], digits, perl = TRUE)] <- name
  }
  style
}

# A step has a `cause`, and `code` to wrap round the column or `advice` where no code is safe.
new_step <- function(cause, examples, code = "%s", advice = NULL) {
  cause <- sprintf("%s, as in %s.", cause, quote_entries(examples))
  list(cause = cause, code = code, advice = advice)
}

mend_signs <- function(parts, shown) {
  if (!any(parts$sign)) {
    return(NULL)
  }
  signed <- parts$text[parts$sign]
  code <- if (any(grepl("\u2212", signed, fixed = TRUE))) {
    'sub("\\u2212", "-", %s)'
  } else if (any(startsWith(signed, "'"))) {
    "sub(\"'\", \"\", %s)"
  } else {
    'sub("^[(](.*)[)]$|^(.*)-$", "-\\\\1\\\\2", %s)'
  }
  new_step("It has signs that R does not read", shown[parts$sign], code)
}

mend_units <- function(parts, shown) {
  united <- parts$unit != ""
  if (!any(united)) {
    return(NULL)
  }
  units <- unique(parts$unit[united])
  if (length(unique(sub("(..)s$", "\\1", tolower(units)))) > 1 || "k" %in% units) {
    advice <- "Convert the entries to one unit, and write them without it."
    examples <- shown[united & !duplicated(parts$unit)]
    return(new_step("It has different units", examples, NULL, advice))
  }
  code <- if (any(grepl("[-0-9.,]", units) | grepl("[eE]", parts$digits))) {
    'sub("([0-9]) *[^-+0-9.,eE ].*", "\\\\1", %s)'
  } else {
    'gsub("[^-0-9.,]", "", %s)'
  }
  new_step("It has units or symbols", shown[united], code)
}

# `plain` holds the entries that R reads as they are.
mend_separators <- function(parts, shown, plain) {
  has <- function(...) parts$style %in% c(...)
  plain <- c(plain, parts$digits[has("plain")])
  no_commas <- 'gsub(",", "", %s)'
  to_points <- 'sub(",", ".", %s)'
  if (any(has("decimal", "points")) && any(has("commas"))) {
    examples <- c(shown[has("commas")][1], shown[has("decimal", "points")][1])
    advice <- "Write all the entries in one way."
    new_step("Its commas mark both thousands and decimals", examples, NULL, advice)
  } else if (any(has("points"))) {
    code <- sprintf(to_points, 'gsub(".", "", %s, fixed = TRUE)')
    new_step("It has points as thousands separators", shown[has("points")], code)
  } else if (any(has("spaces"))) {
    code <- sprintf(to_points, 'gsub("[^-0-9.,]", "", %s)')
    new_step("It has thousands separators", shown[has("spaces")], code)
  } else if (any(has("decimal"))) {
    readable <- all(parts$unit == "") && all(is_whole(plain))
    advice <- if (readable) 'Read the file with `dec = ","` or `read.csv2()`.'
    new_step("It has decimal commas", shown[has("decimal")], to_points, advice)
  } else if (any(has("commas")) || (any(has("either")) && any(grepl("[0-9]{3}|[.]", plain)))) {
    new_step("It has thousands separators", shown[has("commas", "either")], no_commas)
  } else if (any(has("either"))) {
    step <- new_step("Its commas look like thousands separators", shown[has("either")], no_commas)
    step$proviso <- 'If they mark decimals instead, read the file with `dec = ","`.'
    step
  }
}

mend_spaces <- function(raw) {
  hidden <- grepl("[^ -~\t]", raw, perl = TRUE, useBytes = TRUE)
  if (any(hidden)) {
    code <- 'gsub("[^-+0-9.eE]", "", %s)'
    new_step("It has spaces that R does not skip", raw[hidden], code)
  }
}

describe_numbers <- function(steps, strays, missing, entries, code) {
  field <- function(name) unlist(lapply(steps, `[[`, name))
  convertible <- length(field("code")) == length(steps)
  for (wrapper in field("code")) {
    code <- sprintf(wrapper, code)
  }
  # read.csv() takes an empty cell for NA, so that alone never makes a column text.
  missing <- missing$raw[missing$text != ""]
  clean <- nrow(strays) == 0 && length(missing) == 0
  new_finding(
    "holds numbers that were read as text",
    c(
      field("cause"),
      if (length(missing) > 0) sprintf("Missing values are spelt %s.", quote_entries(missing)),
      if (nrow(strays) > 0) sprintf("Some entries are not numbers: %s.", quote_entries(strays$raw)),
      if (clean && length(steps) == 0) {
        sprintf("Its entries are numbers in quotes, as in %s.", quote_entries(entries$raw))
      }
    ),
    c(
      field("advice"),
      if (convertible && length(steps) > 0) sprintf("Convert it with `as.numeric(%s)`.", code),
      if (clean && length(steps) == 0) {
        sprintf("Convert it with `as.numeric(as.character(%s))`.", code)
      },
      field("proviso"),
      if (length(missing) > 0) missing_remedy(missing),
      if (nrow(strays) > 0) stray_remedy(strays, entries)
    )
  )
}

stray_remedy <- function(strays, entries) {
  if (nrow(strays) == 1 && strays$count == 1 && strays$raw == entries$raw[1]) {
    paste(
      "Correct it, or list it in `na.strings` if it is missing.",
      "If the first row holds units, or the header under a title, remove it or use `skip`."
    )
  } else if (all(grepl("^[<>\u2264\u2265]", strays$text))) {
    "These look like limits of detection: replace each by a number, or by NA with `na.strings`."
  } else {
    "Correct them, remove rows that are not data, or list them in `na.strings` if they are missing."
  }
}
