# Dates and times that were read as text, and the format that reads them.

# The formats that each shape of text may have. A time may follow a date.
date_shapes <- list(
  "[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}" = "%Y-%m-%d",
  "[0-9]{4}/[0-9]{1,2}/[0-9]{1,2}" = "%Y/%m/%d",
  "[0-9]{4}[.][0-9]{2}[.][0-9]{2}" = "%Y.%m.%d",
  "[0-9]{1,2}/[0-9]{1,2}/[0-9]{4}" = c("%d/%m/%Y", "%m/%d/%Y"),
  "[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}" = c("%d/%m/%y", "%m/%d/%y"),
  "[0-9]{1,2}-[0-9]{1,2}-[0-9]{4}" = c("%d-%m-%Y", "%m-%d-%Y"),
  "[0-9]{2}-[0-9]{2}-[0-9]{2}" = c("%d-%m-%y", "%m-%d-%y"),
  "[0-9]{1,2}[.][0-9]{1,2}[.][0-9]{4}" = c("%d.%m.%Y", "%m.%d.%Y"),
  "[0-9]{2}[.][0-9]{2}[.][0-9]{2}" = "%d.%m.%y",
  "[0-9]{1,2} [A-Za-z]{3,9} [0-9]{4}" = "%d %b %Y",
  "[0-9]{1,2}-[A-Za-z]{3}-[0-9]{4}" = "%d-%b-%Y",
  "[0-9]{1,2}-[A-Za-z]{3}-[0-9]{2}" = "%d-%b-%y",
  "[0-9]{1,2}[A-Za-z]{3}[0-9]{4}" = "%d%b%Y",
  "[A-Za-z]{3,9} [0-9]{1,2}, [0-9]{4}" = "%b %d, %Y",
  "[A-Za-z]{3,9} [0-9]{1,2} [0-9]{4}" = "%b %d %Y",
  "[12][0-9]{3}-[0-9]{2}" = "%Y-%m",
  "[0-9]{1,2}/[12][0-9]{3}" = "%m/%Y",
  "[A-Za-z]{3,9} [12][0-9]{3}" = "%b %Y",
  "[A-Za-z]{3}-[0-9]{2}" = "%b-%y"
)

time_shape <- "[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?"

find_dates <- function(entries, code) {
  entries <- entries_at(entries, utils::head(which(!entries$missing), text_sample_size))
  text <- entries$text
  if (mean(grepl("[0-9].*[0-9]", text, useBytes = TRUE)) <= nearly_all) {
    return(NULL)
  }
  days <- sub(paste0("[ T]", time_shape, ".*$"), "", text)
  formats <- lapply(names(date_shapes), function(shape) {
    date_formats(days, shape, date_shapes[[shape]])
  })
  dated <- Reduce(`|`, lapply(formats, `[[`, "read"))
  if (mean(dated) <= nearly_all) {
    return(find_times(text, code))
  }
  formats <- Filter(function(found) any(found$read), formats)
  new_finding(
    "holds dates that were read as text",
    sprintf("Its entries include %s.", quote_entries(entries$raw[dated])),
    if (length(formats) > 1) {
      "They are written in several ways: write them in one, and convert them with `as.Date()`."
    } else {
      date_remedy(formats[[1]]$formats, code, timed = any(days != text))
    }
  )
}

# Which entries have `shape` and are real dates, and the `formats` that read the most of them.
date_formats <- function(days, shape, formats) {
  read <- grepl(paste0("^", shape, "$"), days, perl = TRUE)
  valid <- lapply(formats, function(format) {
    if (grepl("%d", format, fixed = TRUE)) {
      !is.na(as.Date(days[read], format))
    } else {
      !is.na(as.Date(sprintf("1 %s", days[read]), paste("%d", format)))
    }
  })
  counts <- vapply(valid, sum, 0)
  read[read] <- valid[[which.max(counts)]]
  list(read = read, formats = formats[counts == max(counts)])
}

date_remedy <- function(formats, code, timed) {
  format <- formats[1]
  if (!grepl("%d", format, fixed = TRUE)) {
    code <- sprintf("paste(1, %s)", code)
    format <- paste("%d", format)
  }
  c(
    sprintf('Convert it to days with `as.numeric(as.Date(%s, "%s"))`.', code, format),
    if (length(formats) > 1) {
      sprintf('The order is ambiguous: if the month comes first, the format is "%s".', formats[2])
    },
    if (timed) "Use `as.POSIXct()` to keep the time of day."
  )
}

# Ratios such as "1:10" have no padding and no seconds.
find_times <- function(text, code) {
  timed <- grepl(paste0("^", time_shape, "$"), text)
  seconds <- all(grepl(":.*:", text[timed]))
  if (mean(timed) > nearly_all && (seconds || any(nchar(text[timed]) == 5))) {
    new_finding(
      "holds times that were read as text",
      sprintf("Its entries include %s.", quote_entries(text[timed])),
      sprintf(
        'Convert it to hours with `as.numeric(as.difftime(as.character(%s), "%s", "hours"))`.',
        code,
        if (seconds) "%H:%M:%S" else "%H:%M"
      )
    )
  }
}
