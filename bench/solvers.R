# How conlasso and its R peers are called. A solver is a list of
#
#   package  what must be installed
#   run      function(args, rho): the call that is timed; `rho` is the job's decreasing grid
#   answer   function(fit, rho): list(rho, beta), with a column of `beta` for each `rho`. A column
#            starts with the intercept, if there is one, and holds one class after another
#
# or names a function in python_peers.py, as `python`. A peer that is `unconstrained` solves the
# problem without its constraints and its D, and is judged on that.

glmnet_call <- module("glmnet")

conlasso_solver <- function(run) {
  list(package = "conlasso", run = run, answer = function(fit, rho) {
    if (inherits(fit, "classo_cv")) fit <- fit$fit
    is_path <- inherits(fit, "classo_path")
    rho <- if (!is_path) fit$rho else if (is.null(rho)) min(fit$rho) else rho
    beta <- matrix(if (is_path) coef(fit, rho = rho) else coef(fit), ncol = length(rho))
    list(
      rho = rho, beta = beta, kkt = max(fit$kkt), optimal = all(fit$status == "optimal"),
      size = if (is_path && is.null(fit$problem$x)) as.numeric(utils::object.size(fit)) / 1e6
    )
  })
}

# do.call() would put the data in the call, where a fit or a traceback would keep or deparse it.
call_with <- function(fitter, args, ...) {
  args <- c(args, list(...))
  eval(as.call(c(quote(fitter), sapply(names(args), as.name))), args, environment())
}

# `at` gives classo()'s rho from the job's.
fit <- function(at = identity) {
  conlasso_solver(function(args, rho) call_with(conlasso::classo, args, rho = at(rho)))
}

default_grid <- function() fit(at = function(rho) NULL)

each <- function(threads = 1) {
  conlasso_solver(function(args, rho) {
    control <- conlasso::classo_control(threads = threads)
    call_with(conlasso::classo_each, args, rho = rho, control = control)
  })
}

path <- function(threads = 1, max_df = Inf) {
  conlasso_solver(function(args, rho) {
    call_with(
      conlasso::classo_path, args,
      rho_end = if (is.null(rho)) 0 else min(rho), max_df = max_df,
      control = conlasso::classo_control(threads = threads)
    )
  })
}

transformed_path <- function() {
  conlasso_solver(function(args, rho) {
    conlasso::classo_path(conlasso::genlasso_as_classo(NULL, args$y, args$D))
  })
}

ten_folds <- function(args) rep_len(1:10, length(args$y))

cv <- function() {
  conlasso_solver(function(args, rho) {
    call_with(conlasso::classo_cv, args, rho_end = min(rho), foldid = ten_folds(args))
  })
}

# A threaded path, then another in a forked child, which hangs if it inherits a thread pool.
path_then_fork <- function(patience = 120) {
  threaded <- path(threads = 2)$run
  conlasso_solver(function(args, rho) {
    threaded(args, rho)
    child <- parallel::mcparallel(threaded(args, rho))
    result <- parallel::mccollect(child, wait = FALSE, timeout = patience)[[1]]
    if (is.null(result)) {
      tools::pskill(child$pid, tools::SIGKILL)
      stop("the forked child hung or died")
    }
    if (inherits(result, "try-error")) stop(result)
    result
  })
}

glmnet <- function(non_negative = FALSE, dfmax = NULL, tight = FALSE) {
  settings <- c(as.list(c(dfmax = dfmax)), if (tight) list(thresh = 1e-14, maxit = 1e7))
  run <- function(args, rho) {
    lower <- if (non_negative) 0 else -Inf
    fit <- glmnet_call$fit(args, rho, lower.limits = lower, settings = settings)
    list(fit = fit, intercept = glmnet_call$has_intercept(args))
  }
  answer <- function(result, rho) glmnet_answer(result$fit, rho, result$intercept)
  list(package = "glmnet", run = run, answer = answer, unconstrained = !non_negative)
}

glmnet_answer <- function(fit, rho, intercept) {
  classes <- if (is.list(fit$beta)) coef(fit) else list(coef(fit))
  beta <- as.matrix(do.call(rbind, classes))
  size <- length(fit$lambda)
  list(
    rho = if (is.null(rho)) fit$lambda * fit$nobs else rho[seq_len(size)],
    beta = if (intercept) beta else beta[-1, , drop = FALSE],
    note = if (size < length(rho)) sprintf("gave up after %d values of rho", size)
  )
}

cv_glmnet <- function() {
  run <- function(args, rho) {
    glmnet::cv.glmnet(
      args$x, args$y,
      lambda = rho / length(args$y), foldid = ten_folds(args),
      intercept = FALSE, standardize = FALSE
    )
  }
  answer <- function(fit, rho) glmnet_answer(fit$glmnet.fit, rho, intercept = FALSE)
  list(package = "glmnet", run = run, answer = answer, unconstrained = TRUE)
}

lars <- function() {
  run <- function(args, rho) {
    # Without its Gram matrix lars is slower; with it, it prints advice.
    utils::capture.output(fit <- lars::lars(args$x, args$y, intercept = FALSE, normalize = FALSE))
    fit
  }
  answer <- function(fit, rho) list(rho = rho, beta = t(coef(fit, s = rho, mode = "lambda")))
  list(package = "lars", run = run, answer = answer, unconstrained = TRUE)
}

nnls <- function() {
  list(
    package = "nnls",
    run = function(args, rho) nnls::nnls(args$x, args$y),
    answer = function(fit, rho) list(rho = 0, beta = as.matrix(fit$x))
  )
}

# zeroSum centres x unless told not to, which changes a model that has no intercept.
zerosum <- function(family = "gaussian") {
  intercept <- family != "gaussian"
  run <- function(args, rho) {
    zeroSum::zeroSum(
      args$x, args$y,
      family = family, lambda = rho / length(args$y), intercept = intercept, center = intercept,
      nFold = 0, cvStop = 0, threads = 1
    )
  }
  list(package = "zeroSum", run = run, answer = function(fit, rho) {
    beta <- vapply(fit$coef, as.vector, numeric(nrow(fit$coef[[1]])))
    list(rho = rho, beta = if (intercept) beta else beta[-1, , drop = FALSE])
  })
}

genlasso_solver <- function(run) {
  list(package = "genlasso", run = run, answer = function(fit, rho) {
    if (!fit$completepath) rho <- rho[rho >= min(fit$lambda)]
    list(rho = rho, beta = do.call(cbind, lapply(rho, function(at) coef(fit, lambda = at)$beta)))
  })
}

fusedlasso1d <- function(steps = 5000) {
  genlasso_solver(function(args, rho) genlasso::fusedlasso1d(args$y, gamma = 1, maxsteps = steps))
}

genlasso <- function(steps = 5000) {
  genlasso_solver(function(args, rho) {
    genlasso::genlasso(args$y, D = as.matrix(args$D), maxsteps = steps)
  })
}

# The ordered lasso with an identity design is the isotonic fit, soft-thresholded.
isoreg <- function() {
  list(
    package = "stats",
    run = function(args, rho) stats::isoreg(args$y)$yf,
    answer = function(fit, rho) list(rho = rho, beta = cbind(sign(fit) * pmax(abs(fit) - rho, 0)))
  )
}

python <- function(name, unconstrained = FALSE) list(python = name, unconstrained = unconstrained)
