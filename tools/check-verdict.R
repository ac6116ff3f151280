# Judges a finished R CMD check for tools/check: prints testthat's summary and
# fails on any error, warning or note about the package's code or help pages.
#
#   Rscript tools/check-verdict.R FOLDER.Rcheck

folder <- commandArgs(trailingOnly = TRUE)[1]
log <- file.path(folder, "00check.log")

# Notes from these checks describe the machine: peers that are not installed,
# the size of the compiled solver, a clock that cannot be verified, slow cores.
machine_notes <- c(
  "package dependencies", "installed package size",
  "for future file timestamps", "examples"
)

findings <- tools::check_packages_in_dir_details(logs = log)
excused <- findings$Status %in% c("OK", "INFO", "NONE", "SKIPPED") |
  findings$Status == "NOTE" & findings$Check %in% machine_notes
problems <- sprintf("%s in: %s", findings$Status, findings$Check)[!excused]

if (!any(startsWith(readLines(log), "Status: "))) {
  problems <- c(problems, "The check did not finish.")
}
if ("whether package can be installed" %in% findings$Check) {
  writeLines(readLines(file.path(folder, "00install.out")))
}

transcript <- Sys.glob(file.path(folder, "tests", "testthat.Rout*"))
lines <- unlist(lapply(transcript, readLines))
counts <- grep("[ FAIL ", lines, fixed = TRUE)
if (length(counts) == 0) {
  problems <- c(problems, "The testthat suite did not run.")
} else {
  writeLines(lines[min(counts):max(counts)])
}

writeLines(problems)
quit(status = as.integer(length(problems) > 0))
