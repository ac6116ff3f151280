# Bioconductor's containers of counts, as a data frame of their samples with the matrix `counts`.

# Anything else is returned as it is.
read_container <- function(data) {
  if (!isS4(data)) {
    return(data)
  }
  if (methods::is(data, "phyloseq")) {
    rlang::check_installed("phyloseq", "to read its objects.")
    counts <- samples_in_rows(phyloseq::otu_table(data))
    samples <- phyloseq::sample_data(data, errorIfNULL = FALSE)
    if (!is.null(samples)) {
      samples <- methods::as(samples, "data.frame")[rownames(counts), , drop = FALSE]
    }
    add_counts(samples %||% data.frame(row.names = rownames(counts)), counts)
  } else if (methods::is(data, "SummarizedExperiment")) {
    rlang::check_installed("SummarizedExperiment", "to read its objects.")
    if (length(SummarizedExperiment::assays(data)) == 0) {
      abort_input("The SummarizedExperiment has no assay to take as {.code counts}.")
    }
    assay <- match("counts", SummarizedExperiment::assayNames(data), nomatch = 1L)
    add_counts(
      as.data.frame(SummarizedExperiment::colData(data), optional = TRUE),
      t(as.matrix(SummarizedExperiment::assay(data, assay)))
    )
  } else {
    data
  }
}

samples_in_rows <- function(otu_table) {
  counts <- methods::as(otu_table, "matrix")
  if (phyloseq::taxa_are_rows(otu_table)) t(counts) else counts
}

add_counts <- function(samples, counts) {
  if ("counts" %in% names(samples)) {
    abort_input(c(
      "A sample variable is called {.code counts}, which is the name of the table itself.",
      i = "Rename that variable."
    ))
  }
  samples$counts <- counts
  samples
}
