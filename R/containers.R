# Bioconductor's tables as data frames. A container of counts becomes that of its samples, with the
# matrix `counts`.

# Anything else is returned as it is.
read_container <- function(data) {
  data <- if (isS4(data)) read_s4_table(data) else data
  # A formula cannot hold a name that is not valid text.
  if (is.list(data) && !all(validEnc(names(data) %||% ""))) {
    names(data) <- as_valid_text(names(data))
  }
  data
}

read_s4_table <- function(data) {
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
  } else if (methods::is(data, "sample_data")) {
    methods::as(data, "data.frame")
  } else if (methods::is(data, "DataFrame")) {
    plain_frame(data)
  } else {
    data
  }
}

# Of a DataFrame. A matrix stays one variable, where as.data.frame() would give its columns.
plain_frame <- function(data) {
  columns <- lapply(as.list(data), function(column) {
    if (!isS4(column)) {
      column
    } else if (length(dim(column)) == 2) {
      as.matrix(column)
    } else if (methods::is(column, "XStringSet")) {
      as.character(column)
    } else {
      # A variable that no formula can use must not stop a model that leaves it out.
      tryCatch(as.vector(column), error = function(error) vector("list", length(column)))
    }
  })
  rows <- if (is.null(rownames(data))) .set_row_names(nrow(data)) else make.unique(rownames(data))
  structure(columns, class = "data.frame", row.names = rows)
}

# The table of ranks that a container holds. Anything else is returned as it is.
read_container_taxonomy <- function(taxonomy) {
  if (!isS4(taxonomy)) {
    return(taxonomy)
  }
  if (methods::is(taxonomy, "phyloseq")) {
    taxonomy <- phyloseq::tax_table(taxonomy, errorIfNULL = FALSE)
  } else if (methods::is(taxonomy, "SummarizedExperiment")) {
    taxonomy <- SummarizedExperiment::rowData(taxonomy)
  }
  if (is.matrix(taxonomy)) methods::as(taxonomy, "matrix") else read_container(taxonomy)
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
