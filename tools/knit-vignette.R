# Knits vignettes/NAME.Rmd.orig to NAME.Rmd and its figures, for
# tools/vignettes. Usage: Rscript tools/knit-vignette.R NAME

figures_in <- function(file) {
  text <- if (file.exists(file)) readLines(file) else character()
  unlist(regmatches(text, gregexpr("figures/[^\")]+[.]png", text)))
}

knit_vignette <- function(name) {
  result <- paste0(name, ".Rmd")
  draft <- tempfile(fileext = ".Rmd")
  knitr::opts_chunk$set(
    error = FALSE, collapse = TRUE, comment = "#>",
    fig.path = sprintf("figures/%s-", name), fig.cap = "",
    fig.width = 7, fig.height = 4, dpi = 96, margins = TRUE
  )
  # The figures have no titles, so R's margin for one is cut to what a top axis needs.
  knitr::knit_hooks$set(margins = function(before) {
    if (before) graphics::par(mar = c(4.1, 4.1, 2.3, 0.6))
  })
  options(width = 80)
  knitr::knit(paste0(result, ".orig"), draft, quiet = TRUE, envir = new.env())

  # A chunk that was renamed or removed leaves no figure behind.
  unlink(setdiff(figures_in(result), figures_in(draft)))
  writeLines(readLines(draft), result)
}

setwd("vignettes")
knit_vignette(commandArgs(trailingOnly = TRUE)[1])
