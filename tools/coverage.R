# Measures the line coverage of R/ for tools/coverage.
#
#   Rscript tools/coverage.R PACKAGE-FOLDER MISSED.csv MINIMUM-PERCENT

arguments <- commandArgs(trailingOnly = TRUE)

# The only C code is the entry point, so gcov has nothing to add.
options(covr.gcov = "", covr.flags = character())
coverage <- covr::package_coverage(arguments[1])
print(coverage)

lines <- covr::tally_coverage(coverage, by = "line")
write.csv(lines[lines$value == 0, c("filename", "line")], arguments[2], row.names = FALSE)

percent <- covr::percent_coverage(coverage, by = "line")
quit(status = as.integer(percent < as.numeric(arguments[3])))
