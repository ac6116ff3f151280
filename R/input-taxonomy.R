# A table of ranks becomes the clades that hold the columns of a table of counts.

# A text matrix with a row for each column of `counts` and a column for each rank, broadest first.
read_taxonomy <- function(taxonomy, counts) {
  table <- taxonomy_table(taxonomy)
  ranks <- vapply(table, function(rank) trimws(as.character(rank)), character(nrow(table)))
  ranks <- matrix(ranks, nrow(table), dimnames = list(NULL, names(table)))
  ranks <- match_taxa(ranks, attr(table, "row.names"), .row_names_info(table) > 0, counts)
  ranks[grepl("^([[:alpha:]]__)?$", ranks)] <- NA
  warn_reversed_ranks(ranks)
  ranks
}

taxonomy_table <- function(taxonomy) {
  if (isS4(taxonomy) && is.matrix(taxonomy)) {
    taxonomy <- methods::as(taxonomy, "matrix")
  }
  if (length(dim(taxonomy)) != 2 || any(dim(taxonomy) == 0)) {
    abort_expected(taxonomy, "taxonomy", "a matrix or data frame with a column for each rank")
  }
  table <- as.data.frame(taxonomy)
  names(table) <- fill_names(colnames(taxonomy), ncol(table), "rank")
  is_rank <- function(rank) {
    is.atomic(rank) && is.null(dim(rank)) && (!is.double(rank) || all(rank %% 1 %in% c(0, NA)))
  }
  wrong <- names(table)[!vapply(table, is_rank, NA)]
  if (length(wrong) > 0) {
    abort_input(c(
      "Column {.code {wrong[1]}} of {.arg taxonomy} does not hold the names of a rank.",
      i = "Keep only the columns of ranks."
    ))
  }
  table
}

# By the row names or the column that holds the most names of the taxa. Row numbers that a subset
# has left behind are not names.
match_taxa <- function(ranks, row_names, has_row_names, counts) {
  taxa <- colnames(counts)
  keys <- c(list(if (has_row_names) as.character(row_names)), asplit(ranks, 2))
  found <- vapply(keys, function(key) {
    if (is.null(taxa) || anyDuplicated(key[key %in% taxa])) 0 else mean(taxa %in% key)
  }, 0)
  best <- which.max(found)
  is_named <- has_row_names && is.character(row_names) && !is.null(taxa)
  if (found[best] > 0.5 || is_named) {
    rows <- match(taxa, keys[[best]])
    if (anyNA(rows)) {
      abort_input(c(
        "{.arg taxonomy} has no row for {.code {taxa[is.na(rows)][1]}}.",
        i = "Give every column of {.arg counts} a row, with {.code NA} for unknown ranks.",
        i = if (nrow(counts) == nrow(ranks)) "Samples go in rows: did you mean {.code t(counts)}?"
      ))
    }
    return(ranks[rows, seq_len(ncol(ranks)) != best - 1, drop = FALSE])
  }
  if (nrow(ranks) != ncol(counts)) {
    abort_input(
      "{.arg taxonomy} must have a row for each column of {.arg counts} ({ncol(counts)}), not
       {nrow(ranks)}."
    )
  }
  ranks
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
