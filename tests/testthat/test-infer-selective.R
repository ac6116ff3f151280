# Selective intervals, against refits, selectiveInference and numerical integration.

selective_cases <- function() {
  data <- random_data(30, 6)
  rows <- data[c("x", "y")]
  steps <- diff(diag(6))
  wide <- random_data(12, 20)[c("x", "y")]
  signal <- withr::with_seed(2, rep(c(0, 2, 1), each = 5) + rnorm(15, sd = 0.5))
  list(
    equalities = c(rows, list(A = rbind(1, c(0.3, 0, 1, 0, -2, 0)), b = c(1, 0.5), rho = 4)),
    ordered = c(rows, list(C = -steps[-1, ], rho = 2)),
    general = c(rows, list(C = rbind(1:6 / 3, c(1, -1, 0, 1, 0, 0)), d = c(0.2, 3), rho = 1)),
    bounds = c(rows, list(lower = -1, upper = 3, rho = 1)),
    "D and a sum" = c(rows, list(D = steps, A = matrix(1, 1, 6), rho = 5)),
    "every option" = c(rows, list(
      A = matrix(1, 1, 6), weights = data$weights, offset = sin(1:30), intercept = TRUE,
      standardize = TRUE, ridge = 2, penalty_factor = c(1, 2, 0, 1, 1, 1), rho = 5
    )),
    "centred elastic net" = c(rows, list(alpha = 0.6, penalty_center = 0.2, rho = 12)),
    wide = c(wide, list(A = matrix(1, 1, 20), rho = 5)),
    fused = list(x = NULL, y = signal, D = diff(diag(15)), rho = 0.8),
    "sparse fused" = list(x = NULL, y = signal, D = rbind(diff(diag(15)), diag(15) / 2), rho = 0.6),
    trend = list(x = NULL, y = signal, D = diff(diag(15), differences = 2), rho = 1),
    isotonic = list(x = NULL, y = signal, C = -diff(diag(15)), rho = 0)
  )
}

slopes <- function(fit) unname(utils::tail(coef(fit), fit$problem$p))

# The laws of `targets` must be those that refits show, on a grid and on both sides of every end.
expect_refits_agree <- function(args, fit, targets, contrasts) {
  laws <- truncated_laws(fit, targets, sigma = 1)
  estimator <- face_estimator(args, slopes(fit), args$rho)
  weights <- contrasts %*% estimator$map
  variances <- 1 / given_or(args$weights, rep(1, length(args$y)))
  expect_close(laws$estimate, contrasts %*% estimator$shift + weights %*% args$y)
  expect_close(laws$error, sqrt(weights^2 %*% variances))
  expect_identical(laws$status == "ok", drop(weights^2 %*% variances) > 1e-20)
  face <- face_rows(args, slopes(fit), args$rho)$is_tight
  for (k in utils::head(which(laws$status == "ok" & !duplicated(round(laws$estimate, 8))), 3)) {
    set <- pick_sets(laws$sets, k)
    ends <- c(set$lower, set$upper)
    ends <- ends[abs(ends) < 1e3]
    moves <- c(seq(-19.9, 20, length.out = 12), -300, 300, ends - 1e-5, ends + 1e-5)
    keeps_face <- vapply(moves, function(move) {
      moved <- call_with(classo, args, y = args$y + move * weights[k, ] * variances / laws$error[k])
      identical(face_rows(args, slopes(moved), args$rho)$is_tight, face)
    }, NA)
    is_inside <- vapply(moves, \(move) any(set$lower < move & move < set$upper), NA)
    expect_identical(is_inside, keeps_face)
  }
}

for (name in names(selective_cases())) {
  test_that(paste("truncation sets are those of refits:", name), {
    args <- selective_cases()[[name]]
    fit <- do.call(classo, args)
    targets <- chosen_targets(fit)
    expect_gt(length(targets$names), 1)
    contrasts <- cbind(if (isTRUE(args$intercept)) 0, t(as.matrix(targets$columns)))
    expect_refits_agree(args, fit, targets, contrasts)
  })
}

test_that("the sets of the intercept and of a mean response are those of refits", {
  args <- selective_cases()[["every option"]]
  args$x <- args$x + rep(c(1, -2, 0.5, 0, 3, 1), each = 30)
  fit <- do.call(classo, args)
  contrasts <- rbind(c(1, numeric(6)), c(1, args$x[1, ]))
  colnames(contrasts) <- names(coef(fit))
  expect_refits_agree(args, fit, contrast_targets(fit$problem, contrasts), contrasts)
})

test_that("given the signs too, the sets, p-values and intervals are selectiveInference's", {
  recorded <- read_fixture("peers-selectiveinference.json")$answers
  problems <- selective_peer_problems()
  expect_named(recorded, names(problems))
  for (name in names(problems)) {
    peer <- lapply(recorded[[name]], \(field) structure(as.double(field), dim = dim(field)))
    fit <- do.call(classo, problems[[name]])
    expect_identical(classo_infer(fit, sigma = 1)$term, paste0("x", peer$vars))
    found <- truncation_sets(fit, chosen_targets(fit)$columns)
    expect_close(found$estimate, peer$coef0)
    expect_close(found$spread, peer$sd)
    # The peer turns each estimate to the sign of its coefficient.
    sets <- lapply(found$sets[c("owner", "lower", "upper")], `[`, found$sets$keeps_signs)
    expect_identical(sets$owner, seq_along(peer$vars))
    expect_equal(ifelse(peer$sign > 0, sets$lower, -sets$upper), peer$vlo, tolerance = 1e-8)
    expect_equal(ifelse(peer$sign > 0, sets$upper, -sets$lower), peer$vup, tolerance = 1e-8)
    standard <- function(values) (values - found$estimate) / found$spread
    sets <- c(sets["owner"], lapply(sets[-1], standard), size = length(peer$vars))
    expect_close(truncated_p_value(sets, standard(0)), 2 * pmin(peer$pv, 1 - peer$pv), 1e-8)
    # Its ends come from a grid with steps of 0.02 standard errors, and it reports those it missed.
    ends <- do.call(cbind, truncated_interval(sets, 0.9))
    is_found <- peer$tailarea > 0
    expect_lte(sum(!is_found), 1)
    expect_close(ends[is_found], standard(peer$ci)[is_found], 0.021)
  }
})

test_that("an interval leaves the right tails of its set, and the p-value is that of zero", {
  fit <- do.call(classo, selective_cases()$equalities)
  found <- classo_infer(fit, level = 0.8, sigma = 3)
  laws <- truncated_laws(fit, chosen_targets(fit), 3)
  for (k in seq_len(nrow(found))) {
    set <- pick_sets(laws$sets, k)
    above <- function(mean) {
      mean <- (mean - laws$estimate[k]) / laws$error[k]
      mass <- function(from, to) {
        from <- max(from, -30)
        to <- min(to, 30)
        density <- function(t) exp(mean * t - t^2 / 2)
        if (from < to) integrate(density, from, to, rel.tol = 1e-11)$value else 0
      }
      sum(mapply(mass, pmax(set$lower, 0), set$upper)) / sum(mapply(mass, set$lower, set$upper))
    }
    expect_close(c(above(found$conf.low[k]), above(found$conf.high[k])), c(0.1, 0.9), 1e-8)
    expect_close(found$p.value[k], 2 * min(above(0), 1 - above(0)), 1e-8)
  }
})

test_that("tails keep their digits far out and on very short sets", {
  one <- function(lower, upper) {
    list(size = 1, owner = rep(1L, length(lower)), lower = lower, upper = upper)
  }
  expect_equal(log(truncated_p_value(one(-Inf, Inf), -37)), log(2) + pnorm(-37, log.p = TRUE))
  expect_close(unlist(truncated_interval(one(-Inf, Inf), 0.95)), qnorm(c(0.025, 0.975)))
  # Beyond a far edge the law is exponential, and on a short set it is uniform.
  expect_equal(truncated_p_value(one(-1e-7, Inf), -3e7), 2 * exp(-3), tolerance = 1e-12)
  expect_equal(truncated_p_value(one(-1e-13, 3e-13), 2), 0.5, tolerance = 1e-11)
  ends <- truncated_interval(one(-1e-5, Inf), 0.9)
  expect_equal(c(ends$low, ends$high), log(c(0.05, 0.95)) / 1e-5, tolerance = 1e-7)
  expect_identical(truncated_interval(one(-1e-7, 1e-7), 0.9), list(low = -Inf, high = Inf))
  for (z in c(0, 2, 29.9, 30.1, 1e4)) {
    widths <- c(1e-9, 0.019, 0.021, 3) / (z + 1)
    exact <- sapply(widths, \(w) integrate(\(s) exp(-z * s - s^2 / 2), 0, w, rel.tol = 1e-13)$value)
    expect_close(tail_mass(rep(z, 4), widths) / exact, rep(1, 4), 1e-10)
  }
})

test_that("with nothing to select, the intervals are those of least squares", {
  data <- random_data()
  reference <- lm(data$y ~ data$x, weights = data$weights)
  fit <- classo(data$x, data$y, weights = data$weights, intercept = TRUE, rho = 0)
  expect_close(confint(fit, 1:7, 0.9), confint.default(reference, level = 0.9))
  expect_equal(glance(classo_infer(fit))$sigma, sigma(reference))
})

test_that("what the face pins has no interval, and what it leaves open is unbounded", {
  data <- random_data()
  fit <- classo(data$x, data$y, A = c(0, 0, 3, 0, 0, 0), b = 1, upper = c(v1 = 1), rho = 20)
  expect_identical(names(which(coef(fit) != 0)), c("v1", "v2", "v3"))
  expect_identical(classo_infer(fit)$term, "v2")
  expect_output(print(classo_infer(fit)), "without an interval: v1, v3", fixed = TRUE)
  asked <- classo_infer(fit, contrast = diag(6)[c(1, 3, 6), ])
  expect_close(asked$estimate, c(1, 1 / 3, 0))
  expect_true(all(is.na(asked[c("conf.low", "conf.high", "p.value")])))

  row <- c(0.3, -1.7, 0.9, 1, 2, 0.1)
  fit <- classo(data$x, data$y, A = row, b = 1, rho = 1)
  expect_identical(classo_infer(fit, contrast = row / 7)$p.value, NA_real_)

  twins <- classo(cbind(data$x, twin = data$x[, 1]), data$y, ridge = 0.1, rho = 20)
  found <- classo_infer(twins, contrast = rbind(c(v1 = 1, twin = 0), c(1, 1)))
  expect_identical(c(found$conf.low[1], found$conf.high[1], found$p.value[1]), c(-Inf, Inf, NA))
  alone <- lm(data$y ~ 0 + data$x[, which(coef(twins)[1:6] != 0)])
  expect_close(found$estimate[2], coef(alone)[1])
})

test_that("a kink is left for the middle of the stretch that has its model", {
  for (ridge in c(0, 200)) {
    args <- list(Fertility ~ ., swiss, constraints = con_sum(0), ridge = ridge)
    path <- do.call(classo_path, args)
    kinks <- path$rho
    for (k in seq(2, length(kinks) - 1)) {
      found <- classo_infer(path, kinks[k])
      used <- glance(found)$rho
      expect_true(used %in% ((kinks[k] + kinks[k + c(-1, 1)]) / 2))
      expect_identical(found$term, names(which(coef(path, rho = kinks[k])[-1] != 0)))
      expect_equal(tidy(found), tidy(classo_infer(call_with(classo, args, rho = used))))
    }
    at_kink <- call_with(classo, args, rho = kinks[3])
    expect_equal(classo_infer(at_kink), classo_infer(path, kinks[3]))
  }
  expect_output(print(found), "moved off the kink")
  expect_identical(nrow(classo_infer(path, kinks[1])), 0L)
  expect_identical(glance(classo_infer(update(path, rho_end = 100), 100))$rho, 100)
})

test_that("an estimate on the edge of its set gets no p-value", {
  # The second and third values are all but tied.
  fit <- classo(NULL, c(-2, 1, 1 + 1e-9, 5), constraints = con_increasing(), rho = 0)
  expect_model_warning(found <- classo_infer(fit, sigma = 1), "leaves no information")
  expect_identical(is.na(found$p.value), c(FALSE, TRUE, TRUE, FALSE))
  expect_identical(c(found$conf.low[2], found$conf.high[2]), c(-Inf, Inf))
})

test_that("every form of a problem has the same intervals", {
  data <- random_data()
  rest <- list(constraints = con_sum(0), intercept = TRUE, standardize = TRUE, rho = 9)
  intervals <- function(...) confint(do.call(classo, c(list(...), rest)), 1:4)
  expected <- intervals(data$x, data$y, weights = data$weights)
  expect_equal(intervals(classo_moments(data$x, data$y, data$weights)), expected)
  sparse <- Matrix::Matrix(data$x, sparse = TRUE)
  expect_equal(intervals(sparse, data$y, weights = data$weights), expected)
  expect_equal(intervals(rbind(data$x, 9), c(data$y, 9), weights = c(data$weights, 0)), expected)
  for (control in list(classo_control(threads = 2), classo_control(progress = TRUE))) {
    expect_equal(intervals(data$x, data$y, weights = data$weights, control = control), expected)
  }
  expect_equal(intervals(data$x, data$y, weights = data$weights, method = "admm"), expected)

  y <- selective_cases()$fused$y
  D <- penalty_fused(15, sparsity = 0.3)
  expected <- classo_infer(classo(NULL, y, D = D, rho = 0.7))
  transformed <- classo(genlasso_as_classo(NULL, y, D), rho = 0.7)
  expect_equal(tidy(classo_infer(transformed)), tidy(expected))
  written <- classo(diag(15), y, D = D, rho = 0.7)
  expect_equal(tidy(classo_infer(written, sigma = glance(expected)$sigma)), tidy(expected))
})

test_that("a long path gives the intervals of a fit", {
  y <- withr::with_seed(1, rep(c(0, 1), each = 1500) + rnorm(3000))
  path <- classo_path(NULL, y, D = penalty_fused(3000))
  expect_s3_class(path, "classo_long_path")
  found <- classo_infer(path, 200)
  expect_equal(tidy(found), tidy(classo_infer(classo(NULL, y, D = penalty_fused(3000), rho = 200))))
  level <- cumsum(c(1, diff(coef(path, rho = 200)) != 0))
  expect_close(found$estimate, diff(tapply(y, level, mean)))
})

test_that("a gap inside a level does no harm, and one at a jump is refused", {
  y <- c(0.1, -0.2, NA, 0.3, 0, 4.2, 3.9, 4.1, 3.7)
  intervals <- function(y) {
    unname(confint(classo(NULL, y, D = penalty_fused(length(y)), rho = 1), sigma = 0.3))
  }
  expect_equal(intervals(y), intervals(y[-3]))
  expect_input_error(intervals(append(y, NA, 5)), "anywhere in a gap")
})
