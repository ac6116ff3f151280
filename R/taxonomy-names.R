# The names of ranks, as the classifiers and their databases write them.

# QIIME 2, Greengenes and GTDB write "g__", and older SILVA "D_5__".
rank_prefix <- "^([[:alpha:]]{0,2}|D_[0-9]+)__"

prefixed_ranks <- c(
  d = "Domain", k = "Kingdom", p = "Phylum", c = "Class", o = "Order", f = "Family", g = "Genus",
  s = "Species", t = "Strain", D_0 = "Domain", D_1 = "Phylum", D_2 = "Class", D_3 = "Order",
  D_4 = "Family", D_5 = "Genus", D_6 = "Species"
)

# These say only that the rank is not known. Taxa that share one need not be related, so it is no
# clade. They are matched without the prefix, and with spaces for underscores.
unknown_ranks <- c(
  blank = "^([-?. ]*|<?NA>?|(?i:n/a|nan|null|none))$",
  classifiers = "(?i)\\b(unassigned|unclassified|unknown|not assigned|no (blast )?hit)\\b",
  silva = "(?i)\\b(uncultured|uncultivated|unidentified|metagenome|ambiguous taxa)\\b",
  # A numbered one, such as "Incertae Sedis XI", is a particular group.
  unplaced = "(?i)\\bincertae sedis$",
  unnamed_species = "(^| )spp?[.]?$",
  # mothur's SILVA files fill a gap with the name above it and a suffix.
  filled = " (ph|cl|or|fa|ge)$"
)

is_unknown_rank <- function(names) {
  words <- trimws(chartr("_", " ", sub(rank_prefix, "", names)))
  is.na(names) | Reduce(`|`, lapply(unknown_ranks, grepl, words, perl = TRUE))
}

# A text matrix of ranks, with NA for those that are not known.
clean_ranks <- function(ranks) {
  # mothur follows every name with its support, as in "Firmicutes(98)".
  support <- "[(][0-9.]+[)]$"
  if (isTRUE(mean(grepl(support, ranks[!is_unknown_rank(ranks)])) > 0.5)) {
    ranks[] <- trimws(sub(support, "", ranks))
  }
  replace(ranks, is_unknown_rank(ranks), NA)
}

# MetaPhlAn joins the ranks with a bar, which other tools use within identifiers.
lineage_separator <- ";|[|](?=[[:alpha:]]__)"

holds_lineages <- function(text) {
  any(grepl(lineage_separator, text, perl = TRUE))
}

# A column for each rank. A lineage stops at the last rank that its classifier was sure of.
split_lineages <- function(lineages) {
  parts <- strsplit(lineages, lineage_separator, perl = TRUE)
  depth <- max(lengths(parts))
  ranks <- matrix(trimws(unlist(lapply(parts, `[`, seq_len(depth)))), ncol = depth, byrow = TRUE)
  colnames(ranks) <- fill_names(apply(ranks, 2, prefixed_rank), depth, "rank")
  ranks
}

# The rank that the prefixes of `names` agree on, or NA.
prefixed_rank <- function(names) {
  prefixes <- sub("__$", "", regmatches(names, regexpr(rank_prefix, names)))
  prefixes <- setdiff(prefixes, "")
  if (length(prefixes) == 1) unname(prefixed_ranks[prefixes]) else NA_character_
}
