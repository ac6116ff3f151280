# Makes data/mouse_gut.rda and data/mouse_taxa.rda from `mouseData` in
# metagenomeSeq (Debian: r-bioc-metagenomeseq).
# Run from the package's root: Rscript data-raw/mouse-gut.R

utils::data("mouseData", package = "metagenomeSeq")

# Reading the S4 slots as attributes spares loading the Bioconductor classes.
counts <- attr(mouseData, "assayData")$counts
samples <- attr(attr(mouseData, "phenoData"), "data")
units <- attr(attr(mouseData, "featureData"), "data")
stopifnot(
  identical(rownames(counts), rownames(units)),
  identical(colnames(counts), rownames(samples))
)

# The source spells an unassigned genus as the text "NA".
assigned <- units$genus != "NA"
genus <- as.character(units$genus[assigned])
phylum <- as.character(units$phylum[assigned])

mouse_taxa <- unique(data.frame(genus = genus, phylum = factor(phylum)))
mouse_taxa <- mouse_taxa[
  order(mouse_taxa$phylum, mouse_taxa$genus, method = "radix"),
]
rownames(mouse_taxa) <- NULL
stopifnot(
  identical(mouse_taxa$genus, make.names(mouse_taxa$genus, unique = TRUE))
)

by_genus <- t(rowsum(counts[assigned, ], genus))[, mouse_taxa$genus]
storage.mode(by_genus) <- "integer"

mouse_gut <- data.frame(
  diet = factor(samples$diet, levels = c("BK", "Western")),
  day = as.integer(samples$relativeTime),
  mouse = factor(samples$mouseID, levels = paste0("PM", 1:12)),
  by_genus
)
mouse_gut <- mouse_gut[order(mouse_gut$mouse, mouse_gut$day), ]
rownames(mouse_gut) <- NULL

save(mouse_gut, file = "data/mouse_gut.rda", compress = "xz")
save(mouse_taxa, file = "data/mouse_taxa.rda", compress = "xz")
