# A table of ranks becomes the clades that hold the columns of a table of counts.

# A text matrix with a row for each column of `counts` and a column for each rank, broadest first.
read_taxonomy <- function(taxonomy, counts) {
  table <- taxonomy_table(taxonomy)
  cells <- vapply(table, cell_text, character(nrow(table)))
  cells <- matrix(cells, nrow(table), dimnames = list(NULL, names(table)))
  found <- match_taxa(cells, attr(table, "row.names"), .row_names_info(table) > 0, counts)
  is_label <- apply(cells, 2, is_identifier) | seq_len(ncol(cells)) %in% found$column
  is_label <- is_label | grepl(identifier_columns, names(table), ignore.case = TRUE)
  ranks <- clean_ranks(rank_columns(cells, is_label))[found$rows, , drop = FALSE]
  warn_reversed_ranks(ranks)
  ranks
}

# What QIIME 2 and mothur write beside the ranks, to say how sure or how abundant a taxon is.
score_columns <- "^(confidence|consensus|size)$"

# These hold identifiers even if some are missing or repeated.
identifier_columns <- "^(X[.]|#)?((feature|otu|asv|seq)?[ ._-]?id|seq|sequences?)$"

lineage_columns <- "taxon|lineage|classification|clade"

taxonomy_table <- function(taxonomy) {
  taxonomy <- read_container_taxonomy(taxonomy)
  if (is_categorical(taxonomy) && is.null(dim(taxonomy)) && holds_lineages(cell_text(taxonomy))) {
    taxonomy <- cbind(lineage = stats::setNames(as.character(taxonomy), names(taxonomy)))
  }
  if (length(dim(taxonomy)) != 2 || any(dim(taxonomy) == 0)) {
    abort_expected(taxonomy, "taxonomy", "a matrix or data frame with a column for each rank")
  }
  table <- as.data.frame(taxonomy)
  names(table) <- as_valid_text(fill_names(colnames(taxonomy), ncol(table), "rank"))
  is_score <- grepl(score_columns, names(table), ignore.case = TRUE)
  is_score[is_score] <- vapply(table[is_score], is_mostly_numbers, NA)
  if (any(is_score) && !all(is_score)) {
    table <- table[!is_score]
  }
  is_rank <- function(rank) {
    is.atomic(rank) && is.null(dim(rank)) && (!is.double(rank) || all(rank %% 1 %in% c(0, NA)))
  }
  wrong <- names(table)[!vapply(table, is_rank, NA)]
  if (length(wrong) > 0) {
    abort_no_rank(wrong[1])
  }
  table
}

# QIIME 2's line of types, if it is read as a row, makes text of the numbers below it.
is_mostly_numbers <- function(column) {
  is.numeric(column) || mean(!is.na(suppressWarnings(as.numeric(cell_text(column))))) > 0.5
}

abort_no_rank <- function(name) {
  abort_input(c(
    "Column {.code {name}} of {.arg taxonomy} does not hold the names of a rank.",
    i = "Keep only the columns of ranks or of lineages, and any that name the taxa."
  ))
}

# A number is written in full, as it is in the name of a column.
cell_text <- function(column) {
  text <- if (is.numeric(column)) sprintf("%.0f", as.double(column)) else as.character(column)
  trimws(as_valid_text(replace(text, is.na(column), NA)))
}

# A column without repeats has no clade of its own, and would split those of the columns after it.
is_identifier <- function(text) {
  !anyDuplicated(text) && !anyNA(text)
}

# The ranks, from their own columns or from one column of whole lineages.
rank_columns <- function(cells, is_label) {
  is_lineage <- apply(cells, 2, holds_lineages)
  is_named <- grepl(lineage_columns, colnames(cells), ignore.case = TRUE)
  others <- cells[, !is_label & !is_lineage, drop = FALSE]
  lineage <- which(is_lineage & (is_named | ncol(others) == 0))
  if (length(lineage) != 1) {
    return(cells[, !is_label, drop = FALSE])
  }
  ranks <- split_lineages(cells[, lineage])
  if (ncol(others) >= ncol(ranks)) {
    return(others)
  }
  is_repeated <- function(names) {
    known <- which(!is_unknown_rank(names))
    all(vapply(known, function(row) grepl(names[row], cells[row, lineage], fixed = TRUE), NA))
  }
  stray <- Find(function(column) !is_repeated(others[, column]), seq_len(ncol(others)))
  if (!is.null(stray)) {
    abort_no_rank(colnames(others)[stray])
  }
  ranks
}

# The `rows` of the taxa, by the row names or by the `column` that holds the most of their names.
# Row numbers that a subset has left behind are not names, unless nothing else is.
match_taxa <- function(cells, row_names, has_row_names, counts) {
  taxa <- if (!is.null(colnames(counts))) cell_text(colnames(counts))
  is_named <- has_row_names && is.character(row_names) && !is.null(taxa)
  keys <- c(asplit(cells, 2), list("row names" = if (has_row_names) cell_text(row_names)))
  rows <- lapply(keys, locate_taxa, taxa)
  found <- vapply(rows, function(rows) sum(!is.na(rows)), 0)
  is_tied <- found == max(found)
  best <- if (is_named && is_tied[length(keys)]) length(keys) else which.max(found)
  is_key <- best <= ncol(cells) && is_identifier(keys[[best]])
  is_moved <- is_key && any(rows[[best]] != seq_along(taxa), na.rm = TRUE)
  if (found[best] > length(taxa) / 2 || is_named || is_moved) {
    refuse_absent_taxa(taxa[is.na(rows[[best]])], nrow(counts) == nrow(cells))
    is_tied[length(keys)] <- is_tied[length(keys)] && is_named
    warn_rival_keys(rows[union(best, which(is_tied))])
    return(list(rows = rows[[best]], column = best))
  }
  if (nrow(cells) != ncol(counts)) {
    abort_input(
      "{.arg taxonomy} must have a row for each column of {.arg counts} ({ncol(counts)}), not
       {nrow(cells)}."
    )
  }
  ids <- grep(identifier_columns, colnames(cells), ignore.case = TRUE, value = TRUE)
  ids <- ids[endsWith(tolower(ids), "id")]
  if (length(ids) > 0 && !is.null(taxa)) {
    warn_conlasso("data", c(
      "Column {.code {ids[1]}} of {.arg taxonomy} does not hold the names of the taxa, such as
       {.val {taxa[1]}}, so its rows are matched by position.",
      i = "Give the taxa the same names in both tables, or remove that column."
    ))
  }
  list(rows = seq_len(nrow(cells)))
}

# read.table() and data.frame() put an X before a column's name that starts with a digit, as most
# of QIIME 2's do.
locate_taxa <- function(key, taxa) {
  if (is.null(key) || anyDuplicated(key[key %in% taxa])) {
    return(rep(NA_integer_, length(taxa)))
  }
  rows <- match(taxa, key)
  syntactic <- make.names(key)
  syntactic[syntactic %in% syntactic[duplicated(syntactic)]] <- NA
  replace(rows, is.na(rows), match(taxa[is.na(rows)], syntactic))
}

refuse_absent_taxa <- function(absent, may_be_transposed) {
  if (length(absent) > 0) {
    abort_input(c(
      "{.arg taxonomy} has no row for {.code {absent[1]}}.",
      i = "Give every column of {.arg counts} a row, with {.code NA} for unknown ranks.",
      i = if (may_be_transposed) "Samples go in rows: did you mean {.code t(counts)}?"
    ))
  }
}

# `rows` has an entry for each key that names all the taxa, and the first is the one in use.
warn_rival_keys <- function(rows) {
  rival <- Position(function(other) !identical(other, rows[[1]]), rows)
  if (!is.na(rival)) {
    warn_conlasso("data", c(
      "In {.arg taxonomy}, {.code {names(rows)[1]}} and {.code {names(rows)[rival]}} both name the
       taxa, but in different orders.",
      x = "The rows are matched by {.code {names(rows)[1]}}.",
      i = "Remove the one that is wrong."
    ))
  }
}

# Names may repeat under a few parents. Ranks that are nested far better from right to left are
# the wrong way round, and all but the first would add no clade.
warn_reversed_ranks <- function(ranks) {
  extra_parents <- function(ranks) {
    count <- function(k) {
      pairs <- ranks[stats::complete.cases(ranks[, k + 0:1, drop = FALSE]), k + 0:1, drop = FALSE]
      sum(duplicated(unique(pairs)[, 2]))
    }
    sum(vapply(seq_len(max(ncol(ranks) - 1, 0)), count, 0))
  }
  reversed <- ranks[, rev(seq_len(ncol(ranks))), drop = FALSE]
  if (extra_parents(reversed) < reversed_share * extra_parents(ranks)) {
    warn_conlasso("data", c(
      "The ranks of {.arg taxonomy} seem to run from the narrowest to the broadest.",
      x = "The first, {.code {colnames(ranks)[1]}}, is taken as the broadest.",
      i = "If that is not meant, reverse the columns."
    ))
  }
}

reversed_share <- 0.1

# `members` is a sparse matrix of taxa by clades, broadest first, and `rank` the rank of each.
find_clades <- function(ranks) {
  size <- nrow(ranks)
  lineages <- lineage_codes(ranks)
  clades <- list()
  # The size of the largest clade of a lower rank that each taxon is in.
  below <- rep(1L, size)
  for (rank in rev(seq_len(ncol(ranks)))) {
    code <- replace(lineages[, rank], is.na(ranks[, rank]), NA)
    sizes <- tabulate(code, size)[code]
    taxa <- which(sizes > below & sizes < size)
    clades <- c(list(unname(split(taxa, code[taxa]))), clades)
    below[taxa] <- sizes[taxa]
  }
  rank <- rep(seq_along(clades), lengths(clades))
  clades <- unlist(clades, recursive = FALSE)
  if (length(clades) == 0) {
    warn_conlasso("model", c(
      "{.arg taxonomy} aggregates nothing: each of its clades has one taxon, or all of them.",
      i = "Give it a column for each rank, broadest first."
    ))
    return(NULL)
  }
  members <- Matrix::sparseMatrix(
    unlist(clades),
    rep(seq_along(clades), lengths(clades)),
    x = 1,
    dims = c(size, length(clades)),
    dimnames = list(NULL, clade_names(ranks, vapply(clades, `[`, 0L, 1), rank))
  )
  list(members = members, rank = colnames(ranks)[rank])
}

# Two taxa have the same code at a rank if they agree there and at every broader one.
lineage_codes <- function(ranks) {
  codes <- array(0L, dim(ranks))
  parent <- integer(nrow(ranks))
  for (rank in seq_len(ncol(ranks))) {
    key <- paste(parent, match(ranks[, rank], ranks[, rank]))
    parent <- codes[, rank] <- match(key, key)
  }
  codes
}

# Each clade is given by one of its taxa. A name takes as many ancestors as make it its own.
clade_names <- function(ranks, taxon, rank) {
  names <- ranks[cbind(taxon, rank)]
  in_full <- function() paste0(colnames(ranks)[rank], ":", names)
  for (up in seq_len(ncol(ranks) - 1)) {
    shared <- which(in_full() %in% in_full()[duplicated(in_full())] & rank > up)
    names[shared] <- paste0(ranks[cbind(taxon[shared], rank[shared] - up)], "/", names[shared])
  }
  make.unique(in_full())
}
