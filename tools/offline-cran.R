# Makes an empty local repository for tools/check, and the two files that point R at it.
# `R CMD check --as-cran` looks on CRAN for orphaned dependencies, and stops if it cannot get there.
#
#   Rscript tools/offline-cran.R FOLDER

folder <- commandArgs(trailingOnly = TRUE)[1]
for (area in c("src/contrib", "web/packages")) {
  dir.create(file.path(folder, area), recursive = TRUE)
}
writeLines(character(), file.path(folder, "src/contrib/PACKAGES"))
saveRDS(
  cbind(Package = character(), Maintainer = character()),
  file.path(folder, "web/packages/packages.rds")
)

url <- paste0("file://", normalizePath(folder))
repos <- c(CRAN = url, BioCsoft = url, BioCann = url, BioCexp = url)
dput(call("options", repos = repos), file.path(folder, "profile.R"))
write.table(
  data.frame(
    menu_name = names(repos), URL = repos,
    default = TRUE, source = TRUE, win.binary = FALSE, mac.binary = FALSE
  ),
  file.path(folder, "repositories"),
  sep = "\t"
)
