# Makes data/cgh.rda from `coriell` in DNAcopy (Debian: r-bioc-dnacopy).
# Run from the package's root: Rscript data-raw/cgh.R

utils::data("coriell", package = "DNAcopy")

# A fused penalty needs complete values, in their order along the genome.
measured <- stats::na.omit(coriell)
measured <- measured[order(measured$Chromosome, measured$Position), ]

cgh <- data.frame(
  clone = as.character(measured$Clone),
  chromosome = measured$Chromosome,
  position = measured$Position,
  coriell_05296 = measured$Coriell.05296,
  coriell_13330 = measured$Coriell.13330
)

save(cgh, file = "data/cgh.rda", compress = "xz")
