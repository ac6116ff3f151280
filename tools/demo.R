# The analysis that tools/demo shows, which is also the README's first example.
# Usage: Rscript tools/demo.R PICTURE.png

library(conlasso)

picture <- commandArgs(trailingOnly = TRUE)[1]
if (is.na(picture)) {
  stop("Name the picture to draw: Rscript tools/demo.R PICTURE.png", call. = FALSE)
}

# Which gut bacteria mark a Western diet? With coefficients that sum to zero,
# the model sees only ratios. Most counts are zero and get a pseudocount, so that
# removes only part of the effect of sequencing depth.
path <- classo_path(diet == "Western" ~ term_log_contrast(mouse_taxa$genus), mouse_gut, max_df = 10)
print(path)

rho <- min(path$rho)
beta <- coef(path, rho = rho)[mouse_taxa$genus]
cat(sprintf("\nThe non-zero coefficients at the end of the path, rho = %.3g:\n", rho))
print(data.frame(coefficient = sort(beta[beta != 0])), digits = 3)
cat(sprintf("\nThey sum to %.1g.\n", sum(beta)))

png(picture, width = 1120, height = 630, res = 140)
par(mar = c(4.1, 4.1, 0.6, 0.6))
plot(path, xvar = "log")
invisible(dev.off())
cat(sprintf("The path is drawn in %s.\n", picture))
