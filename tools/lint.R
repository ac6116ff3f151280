# Lints all the R code in the checkout, by the rules in .lintr. conlasso must be
# installed, for lintr to know its functions. Usage: Rscript tools/lint.R

files <- list.files(
  c("R", "tests", "bench", "tools", "data-raw"),
  pattern = "[.]R$", recursive = TRUE, full.names = TRUE
)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(sprintf("%d lints in %d files\n", length(lints), length(files)))
quit(status = as.integer(length(lints) > 0))
