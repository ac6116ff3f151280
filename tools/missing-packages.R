# Prints the Debian names of the R packages that are wanted and not installed.
# tools/setup runs it, so that DESCRIPTION is the one list of dependencies.
#
#   Rscript tools/missing-packages.R FIELD[,FIELD] [PACKAGE...]

arguments <- commandArgs(trailingOnly = TRUE)
fields <- read.dcf("DESCRIPTION", fields = strsplit(arguments[1], ",")[[1]])
declared <- unlist(strsplit(fields[!is.na(fields)], ","))
wanted <- c(trimws(sub("[(].*", "", declared)), arguments[-1])

# Peers that Debian lacks; the tests use their recorded output without them.
wanted <- setdiff(wanted, c("flsa", "genlasso", "lars", "ncvreg", "zeroSum"))

absent <- Filter(function(name) system.file(package = name) == "", wanted)
origin <- ifelse(absent %in% c("phyloseq", "SummarizedExperiment"), "bioc", "cran")
writeLines(sprintf("r-%s-%s", origin, tolower(absent)))
