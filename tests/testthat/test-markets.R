# The long-only frontiers that OR-Library publishes for five markets (Chang, Meade, Beasley and
# Sharaiha, 2000).
read_market <- function(name) {
  file <- file.path(Sys.getenv("CONLASSO_DATA_DIR"), "or-library.rds")
  skip_if_not(file.exists(file), "CONLASSO_DATA_DIR does not name a folder with or-library.rds")
  readRDS(file)[[name]]
}

for (name in c("hang_seng", "dax", "ftse", "sp", "nikkei")) {
  test_that(paste("one path is the whole published frontier of", name), {
    market <- read_market(name)
    mu <- market$mean
    published <- market$frontier
    expect_identical(nrow(published), 2000L)
    risk <- classo_quadratic(market$covariance)
    path <- classo_path(risk, constraints = con_simplex(), penalty_factor = max(mu) - mu)
    # Between kinks the mean is linear in rho, as the weights are.
    means <- drop(mu %*% coef(path))
    rho <- approx(means, path$rho, published$mean, rule = 2, ties = min)$y
    beta <- coef(path, rho = rho)
    expect_close(colSums(beta), rep(1, 2000))
    expect_gte(min(beta), 0)
    expect_close(mu %*% beta, pmax(published$mean, min(means)))
    # The published figures are rounded, which allows this much.
    variance <- colSums(beta * market$covariance %*% beta)
    expect_close(variance / published$variance, rep(1, 2000), 5e-6)
    expect_close(deviance(path, rho = rho) / variance, rep(1, 2000))
  })
}
