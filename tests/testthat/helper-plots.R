# Draws with base graphics, and returns the text that is on the page.
plotted_text <- function(object, ...) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    margins <- par("mai")
    testthat::expect_identical(testthat::expect_no_warning(plot(object, ...)), object)
    testthat::expect_identical(par("mai"), margins)
    # Margins that were left in inches would not shrink with the text.
    lines <- par("mar")
    par(mfrow = c(3, 3))
    testthat::expect_equal(par("mar"), lines)
  })
  lines <- grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines), fixed = TRUE)
}

plotted_layers <- function(object, ...) {
  testthat::skip_if_not_installed("ggplot2")
  plot <- ggplot2::autoplot(object, ...)
  withr::with_pdf(NULL, testthat::expect_no_warning(print(plot)))
  ggplot2::ggplot_build(plot)$data
}
