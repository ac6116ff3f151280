# The analysis that tools/demo shows. Usage: Rscript tools/demo.R PICTURE.png

library(conlasso)

picture <- commandArgs(trailingOnly = TRUE)[1]

# Which gut bacteria mark a Western diet? With coefficients that sum to zero,
# the model sees only ratios of counts and not each sample's sequencing depth.
x <- log(as.matrix(mouse_gut[mouse_taxa$genus]) + 1)
western <- as.numeric(mouse_gut$diet == "Western")
path <- classo_path(x, western, A = rep(1, ncol(x)), b = 0, intercept = TRUE)
print(path)

rho <- 0.05 * path$rho[1]
beta <- coef(path, rho = rho)[mouse_taxa$genus]
cat(sprintf("\nThe non-zero coefficients at rho = %.3g:\n", rho))
print(data.frame(coefficient = sort(beta[beta != 0])), digits = 3)
cat(sprintf("\nThey sum to %.1g.\n", sum(beta)))

png(picture, width = 1350, height = 900, res = 150)
plot(path)
invisible(dev.off())
cat(sprintf("The path is drawn in %s.\n", picture))
