#' A log-contrast of counts or proportions
#'
#' In a formula, this fits `log(counts + pseudocount)` with the lasso penalty and coefficients that
#' sum to zero, so that the effect depends only on ratios. The sum leaves out the other terms. See
#' [formula-terms] for how it combines with other arguments.
#'
#' # The pseudocount
#' With `pseudocount = 0` the effect is the same whatever each row is multiplied by, so sequencing
#' depth cancels and counts give the fit of their proportions. Any other pseudocount breaks this
#' scale invariance: a zero stays at `log(pseudocount)` however deep the sample, so depth cancels
#' only among counts that are large beside it. For proportions the default is far too large, and
#' gets a warning. Use 0 if there are no zeros, or else about half the smallest positive value.
#'
#' # Aggregation along a taxonomy
#' With `taxonomy` this is the tree-aggregated lasso of Bien et al. (2021). Each clade has a
#' coefficient too, for the sum of the logarithms of its members. All have the same penalty, as by
#' default in their package trac, so a whole family costs no more to choose than one of its species.
#' The weight of a column of `counts` is its own coefficient plus those of its clades, and it is
#' these weights that sum to zero.
#'
#' A clade is named as in `Family:Lachnospiraceae`. A name that occurs under several parents is
#' several clades, whose names give their lineage. Clades with the same members are one, under the
#' lowest rank's name, and a clade of one taxon or of all has no coefficient.
#'
#' # Tables of ranks
#' The table may be given as DADA2, QIIME 2, mothur or phyloseq wrote it. It has either a column for
#' each rank, or one column of whole lineages such as `d__Bacteria; p__Firmicutes`. Some columns are
#' not ranks, and are left out wherever they stand: identifiers and sequences, any other column in
#' which no value repeats, and the numbers called `Confidence`, `Consensus` or `Size`. The support
#' that mothur writes after a name, as in `Firmicutes(98)`, is removed.
#'
#' Taxa whose rank is unknown need not be related, so they are in no clade at that rank. A rank
#' counts as unknown in these cases:
#'
#' * It is `NA`, empty or only a prefix, such as `__`, `g__` or `D_5__`.
#' * It has one of the words "unassigned", "unclassified", "unknown", "uncultured", "unidentified",
#'   "metagenome" or "ambiguous taxa", as `Bacteroidales_unclassified` does.
#' * It ends in "incertae sedis" or "sp.", or in a suffix that fills a gap, as `Muribaculaceae_ge`
#'   does.
#'
#' To keep such a group as a clade, give it another name.
#'
#' # phyloseq and SummarizedExperiment
#' A fitter's `data`, and `newdata`, may be either. The formula then sees its sample variables, and
#' its table as `counts`, with samples in rows. Of several assays that is the one called "counts",
#' or else the first. Give the object itself, `phyloseq::tax_table(data)`, or the ranks in
#' `SummarizedExperiment::rowData(data)`, as `taxonomy`. The sample variables alone, from
#' `phyloseq::sample_data()` or `SummarizedExperiment::colData()`, serve as a data frame does.
#'
#' @param counts A matrix or data frame of non-negative values, with samples in rows and taxa, or
#'   other parts of a whole, in columns. Or the names of such columns of the fitter's `data`.
#' @param pseudocount What is added to every value, before its logarithm is taken.
#' @param by A group for each column, by position or by name. The coefficients then sum to zero
#'   within each group, and so are zero for a group of one.
#' @param taxonomy A matrix or data frame with a row for each column of `counts`, and a column for
#'   each rank, broadest first, or one of lineages. Rows are matched by their names, by a column
#'   that holds the names of `counts`, or else by position.
#' @param penalty_factor The weight of this term's penalty.
#' @param ... Must be empty.
#' @return `counts` as a matrix, marked for a fitter's formula. The coefficients are named after its
#'   columns.
#' @references Bien, J., Yan, X., Simpson, L. and Müller, C. L. (2021). Tree-aggregated predictive
#'   modeling of microbiome data. *Scientific Reports*, 11, 14505.
#' @family terms
#' @export
#' @examples
#' genera <- mouse_taxa$genus
#' fit <- classo(
#'   diet ~ term_log_contrast(genera, by = mouse_taxa$phylum) + day, mouse_gut,
#'   family = "binomial", rho = 20
#' )
#' tidy(fit)
#'
#' tree <- update(fit, diet ~ term_log_contrast(genera, taxonomy = mouse_taxa))
#' summary(tree)$terms
term_log_contrast <- function(
  counts,
  pseudocount = 0.5,
  by = NULL,
  taxonomy = NULL,
  penalty_factor = 1,
  ...
) {
  check_dots(...)
  check_required(counts)
  input <- term_input(counts, substitute(counts))
  name <- shorten(substitute(counts), 60)
  if (is_categorical(counts) && is.null(dim(counts))) {
    input <- gather_columns(as.character(counts), parent.frame(), name)
    counts <- eval(input, parent.frame())
  }
  if (is.data.frame(counts)) {
    Map(check_not_empty, counts, names(counts))
  }
  counts <- read_parts(counts, name)
  if (ncol(counts) < 2) {
    abort_input(c(
      "{.code {name}} must have at least two columns to contrast, not {ncol(counts)}.",
      i = "Join the parts with {.fn cbind}, or give their names as text."
    ))
  }
  new_term(
    "log_contrast",
    counts,
    input,
    penalty_factor,
    pseudocount = check_number(pseudocount, "pseudocount", 0),
    has_default = missing(pseudocount),
    groups = if (!is.null(by)) read_part_groups(check_groups(by), counts, name),
    clades = if (!is.null(taxonomy)) find_clades(read_taxonomy(taxonomy, counts))
  )
}

# The call that makes a data frame of the variables called `names`.
gather_columns <- function(names, env, name) {
  refuse_repeats(names, paste0("`", name, "`"))
  absent <- setdiff(names, names(env))
  if (length(absent) > 0) {
    abort_input("{.code {name}} names {.code {absent[1]}}, but the data have no such column.")
  }
  as.call(list(quote(base::list2DF), as.call(c(quote(list), rlang::set_names(rlang::syms(names))))))
}

read_parts <- function(value, name) {
  if (inherits(value, "otu_table")) {
    value <- samples_in_rows(value)
  }
  value <- if (is.data.frame(value)) {
    frame_as_matrix(flatten_columns(as.data.frame(value)), name)
  } else {
    as.matrix(as_numeric_matrix(value, name))
  }
  refuse_entries(value, is.infinite(value), name, "be finite")
  refuse_entries(
    value,
    !is.na(value) & value < 0,
    name,
    "have no negative values",
    "Give raw counts or proportions: the term takes their logarithms itself."
  )
  value
}

read_part_groups <- function(by, counts, name) {
  where <- paste0("`", name, "`")
  parts <- colnames(counts)
  if (!is.null(names(by)) && !is.null(parts) && !identical(names(by), parts)) {
    by <- by[match_names(parts, names(by), where, "name in `by`")]
  }
  check_length(by, "by", ncol(counts), paste("column of", where))
  refuse_entries(by, is.na(by), "by", "have no missing values", "Give those a group of their own.")
  droplevels(as_levels(unname(by)))
}

settle_log_contrast <- function(term, value) {
  warn_swamped_parts(term, value)
  term["parts"] <- list(colnames(value))
  term$size <- ncol(value)
  term$has_counts <- !looks_like_proportions(value)
  term$names <- c(colnames(term$clades$members), fill_names(term$parts, term$size, term$name))
  term
}

looks_like_proportions <- function(value) {
  isTRUE(mean(value[which(value > 0)] < 1) > 0.5)
}

warn_swamped_parts <- function(term, value) {
  if (term$has_default && looks_like_proportions(value)) {
    least <- min(value[which(value > 0)])
    warn_conlasso("model", c(
      "{.code {term$name}} looks like proportions, which the default pseudocount of 0.5 swamps.",
      x = "Most of its positive values are below 1, down to {format_number(least, 3)}.",
      i = "Give {.arg pseudocount}: 0 if there are no zeros, or about half the smallest value."
    ))
  }
}

log_contrast_basis <- function(term, value) {
  value <- take_columns(value, term[["parts"]], term$size, term$name, "it had in the fit")
  if (term$pseudocount == 0) {
    remedy <- "Zero has no logarithm: give a positive {.arg pseudocount}."
    refuse_entries(value, !is.na(value) & value == 0, term$name, "be positive", remedy)
  }
  if (term$pseudocount > 0 && term$has_counts && looks_like_proportions(value)) {
    warn_conlasso("model", c(
      "{.code {term$name}} was fitted to counts, but these rows look like proportions.",
      i = "With a pseudocount the two give different effects, so give the counts."
    ))
  }
  with_clades(term, log(value + term$pseudocount))
}

# From a column for each part to one for each coefficient.
with_clades <- function(term, columns) {
  if (is.null(term$clades)) columns else cbind(as.matrix(columns %*% term$clades$members), columns)
}

log_contrast_sums <- function(term) {
  groups <- term$groups %||% factor(rep(term$name, term$size))
  rows <- with_clades(term, Matrix::sparseMatrix(as.integer(groups), seq_len(term$size), x = 1))
  rownames(rows) <- sprintf("sum(%s) == 0", levels(groups))
  rows
}

# `total` is the coefficient of the mean of the members' logarithms.
describe_clades <- function(term, values) {
  if (!is.null(term$clades)) {
    size <- c(diff(term$clades$members@p), rep(1L, term$size))
    rank <- c(term$clades$rank, rep(NA, term$size))
    table <- data.frame(taxon = term$names, rank, size, estimate = values, total = size * values)
    table[values != 0, ]
  }
}

# Under the zero sums, noise pulls on each logarithm less the mean of those in its group. One scale
# serves all the parts, so that a clade still costs what a taxon does.
log_contrast_noise <- function(term, x, weights, rows) {
  parts <- ncol(x) - term$size + seq_len(term$size)
  logs <- as.matrix(if (is.null(term$clades)) x else x[, parts, drop = FALSE])
  groups <- as.integer(term$groups %||% rep(1L, term$size))
  members <- Matrix::sparseMatrix(seq_along(groups), groups, x = 1 / tabulate(groups)[groups])
  means <- if (max(groups) == 1) rowMeans(logs) else as.matrix(logs %*% members)[, groups]
  ratios <- with_clades(term, logs - means)
  # Logarithms are small enough for sums of squares.
  shares <- weights / sum(weights)
  squares <- as.vector(shares %*% ratios^2)
  variances <- squares - as.vector(shares %*% ratios)^2
  variances[variances <= 1e-12 * squares] <- 0
  new_noise(sqrt(variances[variances > 0]), scale = sqrt(mean(variances[parts])))
}

log_contrast_form <- function(term, values) {
  noun <- if (is.null(term$clades)) "parts" else "taxa and clades"
  if (all(values == 0)) "dropped" else paste(sum(values != 0), "of", length(values), noun)
}

log_contrast_kind <- list(
  read = read_parts,
  settle = settle_log_contrast,
  basis = log_contrast_basis,
  equalities = log_contrast_sums,
  noise = log_contrast_noise,
  describe = describe_clades,
  form = log_contrast_form,
  title = "Taxa"
)
