# The names in a picture, and how they are shortened to fit.

# Beside the rows of a chart, in characters.
longest_row_name <- 40

# A line's label gives so many characters to its class, and leaves at least so many for its term.
longest_class <- 10
shortest_term <- 12

# A row for each coefficient: its whole `name`, and the `term` and any `class` that make it.
plotted_names <- function(problem, terms) {
  term <- strip_backticks(term_names(problem, terms))
  class <- rep(seq_len(count_classes(problem)), each = length(term))
  term <- rep(term, count_classes(problem))
  classes <- as_valid_text(as.character(coefficient_classes(problem) %||% NA))
  name <- as_valid_text(with_class(term, problem, class))
  data.frame(name = name, term = term, class = classes[class])
}

# A term and its class are shortened apart, since a cut through the middle would spoil both.
end_names <- function(ends, width) {
  if (anyNA(ends$class)) {
    return(shorten_names(ends$name, width))
  }
  terms <- shorten_names(ends$term, max(width - longest_class, shortest_term))
  sprintf("%s [%s]", terms, shorten_names(ends$class, longest_class))
}

# Names of at most `width` characters, or as many more as it takes to tell them apart. Those that
# differ only in the middle lose the words that they start with instead.
shorten_names <- function(names, width) {
  names <- as_valid_text(names)
  short <- cut_middle(names, width)
  distinct <- short[!duplicated(names)]
  for (label in unique(distinct[duplicated(distinct)])) {
    alike <- short == label
    rest <- drop_shared_words(names[alike])
    if (!identical(rest, names[alike])) {
      is_long <- nchar(rest) > width - 3
      rest[is_long] <- paste0(substr(rest[is_long], 1, width - 6), "...")
      short[alike] <- paste0("...", rest)
    }
  }
  if (length(unique(short)) < length(distinct)) shorten_names(names, width + 2) else short
}

drop_shared_words <- function(names) {
  is_shared <- function(size) all(startsWith(names, substr(names[1], 1, size)))
  breaks <- gregexpr("[^[:alnum:]]", names[1])[[1]]
  substring(names, max(0, Filter(is_shared, breaks)) + 1)
}

# Names shortened to about so many `inches` on the current device.
fit_names <- function(names, inches, cex) {
  names <- as_valid_text(names)
  widths <- graphics::strwidth(names, "inches", cex = cex)
  fitting <- (nchar(names) * inches / widths)[widths > inches]
  shorten_names(names, max(floor(min(fitting, Inf)), shortest_term))
}

shortest_label <- 18
