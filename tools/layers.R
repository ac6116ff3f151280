# Checks the layers of R/ against the table in docs/architecture.md. It fails if a file is in no
# layer, if one uses a name from a layer above its own, if some files use each other in a cycle, or
# if the checks of misread text are used by any name but misread().
# Usage: Rscript tools/layers.R

# The files of each row of the table that follows the heading, from the top layer down.
read_layers <- function(document = "docs/architecture.md", heading = "## The R layer") {
  lines <- readLines(document)
  lines <- lines[-seq_len(match(heading, lines))]
  is_row <- startsWith(lines, "|")
  rows <- lines[is_row & cumsum(!is_row) == cumsum(!is_row)[is_row][1]][-(1:2)]
  cells <- strsplit(rows, "|", fixed = TRUE)
  files <- lapply(cells, function(row) {
    patterns <- regmatches(row[3], gregexpr("[^`]+[.]R(?=`)", row[3], perl = TRUE))[[1]]
    unlist(lapply(patterns, function(pattern) {
      found <- basename(Sys.glob(file.path("R", pattern)))
      if (length(found) == 0) stop(document, " lists ", pattern, ", which is not in R/.")
      found
    }))
  })
  stats::setNames(files, trimws(vapply(cells, `[`, "", 2)))
}

# The names that a file defines, and the free names that its code uses.
read_names <- function(file) {
  code <- as.list(parse(file.path("R", file), keep.source = FALSE, encoding = "UTF-8"))
  definitions <- Filter(function(expr) is.call(expr) && identical(expr[[1]], quote(`<-`)), code)
  used <- lapply(definitions, function(expr) {
    c(codetools::findGlobals(as.function(list(expr[[3]]))), message_calls(expr[[3]]))
  })
  list(defined = vapply(definitions, \(expr) as.character(expr[[2]]), ""), used = unlist(used))
}

# cli runs the code between the braces of a message.
message_calls <- function(expr) {
  if (is.call(expr)) {
    return(unlist(lapply(Filter(Negate(rlang::is_missing), as.list(expr)), message_calls)))
  }
  if (is.character(expr)) {
    unlist(regmatches(expr, gregexpr("(?<=[{])[a-z_]+(?=[(])", expr, perl = TRUE)))
  }
}

# A row for each name that one file takes from another.
read_uses <- function(files) {
  names <- lapply(stats::setNames(nm = files), read_names)
  defined <- lapply(names, `[[`, "defined")
  homes <- stats::setNames(rep(files, lengths(defined)), unlist(defined))
  if (anyDuplicated(names(homes))) {
    stop("Defined more than once: ", toString(names(homes)[duplicated(names(homes))]))
  }
  uses <- do.call(rbind, lapply(files, function(file) {
    name <- intersect(names[[file]]$used, names(homes))
    data.frame(from = rep(file, length(name)), to = unname(homes[name]), name)
  }))
  uses[uses$from != uses$to, ]
}

# The uses from whose target a chain of uses leads back.
cyclic_uses <- function(uses, files) {
  reaches <- unclass(table(factor(uses$from, files), factor(uses$to, files))) > 0
  for (file in files) {
    reaches <- reaches | outer(reaches[, file], reaches[file, ], `&`)
  }
  uses[reaches[cbind(uses$to, uses$from)], ]
}

show_uses <- function(uses, title) {
  if (nrow(uses) > 0) {
    found <- stats::aggregate(name ~ to + from, uses, toString)
    writeLines(c(title, sprintf("  %s uses %s: %s", found$from, found$to, found$name)))
  }
}

files <- list.files("R", "[.]R$")
layers <- read_layers()
depth <- stats::setNames(rep(seq_along(layers), lengths(layers)), unlist(layers))
misplaced <- c(setdiff(files, names(depth)), names(depth)[duplicated(names(depth))])
writeLines(sprintf("%s must be in exactly one layer of docs/architecture.md.", misplaced))

uses <- read_uses(files)
upward <- uses[which(depth[uses$to] < depth[uses$from]), ]
cyclic <- cyclic_uses(uses, files)
is_misread <- function(files) startsWith(files, "misread")
hidden <- uses[is_misread(uses$to) & !is_misread(uses$from) & uses$name != "misread", ]
show_uses(hidden, "These go round misread():")
show_uses(upward, "These go up the layers:")
show_uses(cyclic, "These are part of a cycle:")
cat(sprintf(
  "%d files in %d layers: %d uses go up, and %d files are in a cycle\n",
  length(files), length(layers), nrow(upward), length(unique(cyclic$from))
))
quit(status = as.integer(length(misplaced) + nrow(upward) + nrow(cyclic) + nrow(hidden) > 0))
