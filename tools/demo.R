# The analysis that tools/demo shows, which is also the README's first example.
# Usage: Rscript tools/demo.R PICTURE.png

library(conlasso)

picture <- commandArgs(trailingOnly = TRUE)[1]
if (is.na(picture)) {
  stop("Name the picture to draw: Rscript tools/demo.R PICTURE.png", call. = FALSE)
}

# Which gut bacteria mark a Western diet? With coefficients that sum to zero,
# the model sees only ratios. Each mouse is a fold.
fit <- conlasso(
  diet ~ term_log_contrast(mouse_taxa$genus), mouse_gut,
  family = "binomial", foldid = mouse
)
print(fit)

beta <- coef(fit)[mouse_taxa$genus]
cat("\nThe coefficients that are not zero:\n")
print(data.frame(coefficient = sort(beta[beta != 0])), digits = 3)
cat(sprintf("\nThey sum to %.1g.\n", sum(beta)))

png(picture, width = 1120, height = 700, res = 140)
par(mar = c(4.1, 4.1, 0.6, 0.6))
plot(fit)
invisible(dev.off())
cat(sprintf("The model is drawn in %s.\n", picture))
