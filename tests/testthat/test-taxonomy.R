# Every table here describes one tree, whose design is written out by hand.
set.seed(1)
ids <- sprintf("%d%s", 1:8, "e4c7")
counts <- matrix(rpois(320, 20 * rexp(320)), 40, dimnames = list(NULL, ids))
samples <- data.frame(y = drop(log(counts + 0.5) %*% c(2, 2, 1, 1, -1, -1, -2, -2)) + rnorm(40))
tree <- cbind(indicators(rep(1:2, each = 4)), 1:8 %in% 1:2, 1:8 %in% 5:6, diag(8))
design <- log(counts + 0.5) %*% tree
by_hand <- classo(design, samples$y, A = colSums(tree), rho = 3, intercept = TRUE)

ranks <- function(empty = NA) {
  data.frame(Phylum = rep(c("A", "B"), each = 4), Genus = rep(c("u", empty, "v", empty), each = 2))
}
fit_tree <- function(taxonomy, table = counts) {
  classo(y ~ term_log_contrast(table, taxonomy = taxonomy), samples, rho = 3)
}
expect_tree <- function(taxonomy, table = counts) {
  fit <- testthat::expect_no_warning(fit_tree(taxonomy, table))
  testthat::expect_equal(unname(coef(fit)), unname(coef(by_hand)))
  invisible(names(coef(fit))[2:5])
}
shuffled <- c(3, 8, 1, 6, 2, 5, 7, 4)

test_that("identifiers are no ranks, wherever they stand and however many there are", {
  table <- cbind(ranks(), key = ids, dna = strrep("ACGT", 1:8), number = 8:1)
  for (columns in list(1:5, c(3, 1, 2), c(4, 3, 1, 2), c(5, 1, 4, 2, 3))) {
    expect_tree(table[shuffled, columns])
    expect_tree(`rownames<-`(table, ids)[shuffled, columns])
    expect_tree(as.matrix(table[shuffled, columns]))
    expect_tree(table[columns], unname(counts))
  }
  expect_tree(cbind(sequence = c(NA, "A", "A", letters[1:5]), ranks()))
  expect_tree(data.frame(lapply(table[shuffled, c(4, 3, 1, 2)], factor)))
  skip_if_not_installed("tibble")
  expect_tree(tibble::as_tibble(table[shuffled, c(3, 4, 1, 2)]))
})

test_that("identifiers are matched as R has respelt them, and never against their own order", {
  table <- cbind(key = ids, ranks())[shuffled, ]
  expect_tree(table, as.matrix(data.frame(counts)))
  numbered <- cbind(key = 1e5 * 1:8, ranks())[shuffled, ]
  expect_tree(numbered, `colnames<-`(counts, paste0(1:8, "00000")))
  expect_input_error(fit_tree(transform(table, key = c(key[1:3], letters[1:5]))), "no row for")
  expect_warning(
    fit_tree(`rownames<-`(table, ids)), "different orders",
    class = "conlasso_warning_data"
  )
})

test_that("a rank that only says it is unknown is no clade", {
  unknown <- c(
    "", " ", "NA", "__", "g__", "D_5__", "Unassigned", "unclassified", "g__uncultured",
    "D_5__uncultured bacterium", "s__gut_metagenome", "Lachnospiraceae_unclassified",
    "unclassified_Bacteria", "g__unidentified", "Unknown Family", "Ambiguous_taxa",
    "Incertae Sedis", "g__Fungi_gen_Incertae_sedis", "s__Bacteroides_sp.", "Muribaculaceae_ge"
  )
  for (empty in unknown) {
    expect_tree(ranks(empty))
  }
  known <- c(
    "g__UBA1819", "s__Bacteroides sp900066265", "Incertae Sedis XI", "Family_XX", "Clostridium_XI",
    "Lachnospiraceae_NK4A136_group", "[Eubacterium]", "Subgroup (6)"
  )
  for (name in known) {
    expect_length(coef(fit_tree(ranks(name))), length(coef(by_hand)) + 2)
  }
})

test_that("whole lineages are split, as QIIME 2, SILVA, mothur and MetaPhlAn write them", {
  spell <- function(format, empty) do.call(sprintf, c(format, ranks(empty)))
  lineages <- sub("; g__$", "", spell("d__Bacteria; p__%s; g__%s", ""))
  lines <- c("Feature ID\tTaxon\tConfidence", paste(ids, lineages, 1:8 / 9, sep = "\t")[shuffled])
  qiime <- read.delim(text = lines)
  expect_identical(expect_tree(qiime), c("Phylum:p__A", "Phylum:p__B", "Genus:g__u", "Genus:g__v"))
  expect_tree(read.delim(text = append(lines, "#q2:types\tcategorical\tnumeric", 1)))
  expect_tree(read.delim(text = lines, row.names = 1, stringsAsFactors = TRUE))
  expect_tree(setNames(lineages, ids)[shuffled])
  expect_tree(spell("D_0__Bacteria;D_1__%s;D_2__%s;__", "uncultured"))
  expect_tree(spell("k__Bacteria|p__%s|g__%s", "unclassified"))
  mothur <- sprintf(spell("Bacteria(100);%s(%%d);%s(100);", "A_unclassified"), 91:98)
  expect_tree(data.frame(OTU = ids, Size = rep(c(9, 5), 4), Taxonomy = mothur))
  expect_tree(cbind(Taxon = lineages, Domain = "Bacteria", ranks()))
  expect_input_error(fit_tree(cbind(qiime, run = c("x", "y"))), "Column `run`")
})

test_that("Bioconductor's tables serve as a taxonomy, as data and as new data", {
  skip_if_not_installed("phyloseq")
  skip_if_not_installed("SummarizedExperiment")
  table <- `rownames<-`(cbind(key = ids, ranks("g__")), ids)
  expect_tree(phyloseq::tax_table(as.matrix(table)[shuffled, ]))
  experiment <- SummarizedExperiment::SummarizedExperiment(list(t(counts)), rowData = table)
  expect_tree(experiment[shuffled, ])
  expect_tree(SummarizedExperiment::rowData(experiment)[shuffled, ])

  model <- mpg ~ wt + cyl
  cars <- transform(mtcars, cyl = factor(cyl))
  columns <- SummarizedExperiment::colData(
    SummarizedExperiment::SummarizedExperiment(list(t(mtcars)), colData = cars)
  )
  for (data in list(phyloseq::sample_data(cars), columns)) {
    fit <- classo(model, data, weights = hp, subset = gear < 5, rho = 0)
    expected <- lm(model, cars, weights = hp, subset = gear < 5)
    expect_equal(coef(fit), coef(expected))
    expect_equal(predict(fit, data[1:5, ]), predict(expected, cars[1:5, ]))
    expect_close(augment(fit, newdata = data)$.fitted, predict(expected, cars))
    error <- function(data) classo_cv(model, data, foldid = rep(1:4, 8), rho = 1)$cvm
    expect_equal(error(data), error(cars))
  }
  columns$sizes <- as.matrix(mtcars[c("wt", "hp")])
  expect_close(coef(classo(mpg ~ sizes, columns, rho = 0)), coef(lm(mpg ~ wt + hp, mtcars)))
})

test_that("identifiers that match no taxon are reported", {
  reads <- outer(1:9, c(a = 1, b = 2, c = 3, d = 4), function(i, j) (i * j) %% 7 + 1)
  table <- data.frame(Feature.ID = paste0("OTU", 1:4), family = c("A", "A", "B", "B"))
  expect_warning(
    term_log_contrast(reads, taxonomy = table),
    "by position",
    class = "conlasso_warning_data"
  )
})
