# Levels whose means fall into three groups, which are interleaved unless the factor is `ordered`.
grouped_levels <- function(names, ordered = FALSE) {
  group <- rep_len(1:3, length(names))
  f <- factor(rep(names, 2), names, ordered = ordered)
  means <- c(0, 20, 10)[if (ordered) sort(group) else group]
  data.frame(f, y = means[f] + cos(seq_along(f)) / 100)
}

# The names of the levels at which each bar of a ggplot starts and ends.
bar_ends <- function(fit, ...) {
  layers <- plotted_layers(fit, what = "terms", ...)
  bars <- Find(function(layer) "xend" %in% names(layer), layers)
  axis <- ggplot2::autoplot(fit, what = "terms", ...)$scales$get_scales("x")
  name_at <- function(x) vapply(x, function(x) axis$labels[which.min(abs(axis$breaks - x))], "")
  paste(name_at(bars$x), name_at(bars$xend))
}

test_that("every level is named, however the names have to stand", {
  for (names in list(LETTERS[1:22], month.name, state.name)) {
    for (ordered in c(FALSE, TRUE)) {
      data <- grouped_levels(names, ordered)
      for (model in c(y ~ term_fused(f), y ~ f)) {
        expect_true(all(names %in% plotted_text(classo(model, data, rho = 0.05), what = "terms")))
      }
    }
  }
  skip_if_not_installed("ggplot2")
  fit <- classo(y ~ term_fused(f), grouped_levels(state.name), rho = 0.05)
  axis <- ggplot2::autoplot(fit, what = "terms")$scales$get_scales("x")
  expect_setequal(axis$labels, state.name)
  expect_false(axis$guide$check.overlap %||% axis$guide$params$check.overlap)
})

test_that("a bar joins the levels that are fused, at each rho", {
  fit <- classo(y ~ term_fused(f), grouped_levels(letters[1:6]), rho = c(100, 0.1, 0))
  expect_setequal(bar_ends(fit, rho = 0.1), c("a d", "b e", "c f"))
  expect_setequal(bar_ends(fit, rho = c(100, 0.1)), c("a f", "a d", "b e", "c f"))
  expect_length(bar_ends(fit, rho = 0), 0)
  chain <- classo(y ~ term_fused(f), grouped_levels(letters[1:15], TRUE), rho = 1)
  expect_setequal(bar_ends(chain), c("a e", "f j", "k o"))
  # These two levels are equal, but are no neighbours.
  peak <- data.frame(f = ordered(letters[1:3]), y = c(0, 5, 0))
  expect_length(bar_ends(classo(y ~ term_fused(f), peak, rho = 0.1)), 0)
})

test_that("many levels are sorted into their groups, and too many are named by group", {
  fit <- classo(y ~ term_fused(f), grouped_levels(letters[1:15]), rho = 0.05)
  text <- plotted_text(fit, what = "terms")
  expect_identical(text[text %in% letters][-1], letters[order(rep(c(0, 20, 10), 5))])
  chain <- classo(y ~ term_fused(f), grouped_levels(paste0("z", 1:300), TRUE), rho = 5)
  expected <- c("z1 to z100", "z101 to z200", "z201 to z300", "f (300 levels, not all named)")
  expect_true(all(expected %in% plotted_text(chain, what = "terms")))
})

test_that("a decreasing xlim reverses the axis of every ggplot", {
  skip_if_not_installed("ggplot2")
  fit <- classo(Fertility ~ ., swiss, rho = 100)
  path <- classo_path(Fertility ~ ., swiss)
  flow <- classo(NULL, Nile, D = penalty_fused(100), rho = 500)
  cases <- list(
    list(path, c(3000, 0)), list(fit, c(2, -2)), list(classo_select(path), c(9, 0)),
    list(classo_infer(fit), c(2, -2)), list(flow, c(1950, 1880))
  )
  for (case in cases) {
    for (xlim in list(case[[2]], rev(case[[2]]))) {
      built <- ggplot2::ggplot_build(ggplot2::autoplot(case[[1]], xlim = xlim))
      ends <- built$layout$coord$transform(data.frame(x = xlim), built$layout$panel_params[[1]])$x
      expect_true(0 < ends[1] && ends[1] < ends[2] && ends[2] < 1)
    }
  }
})
