#' Fit many responses on one design
#'
#' Solves [classo()]'s problem for each column of `y`, with the same design, constraints and
#' penalty: the shares of cell types in many samples, the exposures to mutational signatures, or the
#' placebo runs of a synthetic control. The arguments are checked once. For the squared loss the
#' design is also scaled once, and its cross-products are shared, so this is much quicker than a
#' loop. The responses are spread over the `threads` of [classo_control()].
#'
#' The [family][families] may be any but `"multinomial"` and `"cox"`. Each column is one whole
#' response, so a binomial one is never a pair of counts: give proportions, and the numbers of
#' trials as `weights`. All responses have the same `offset`. Without a `huber_delta`, each response
#' gets its own default. In that case, with a family object, and with a `method` other than
#' `"auto"`, the responses are fitted one after another.
#'
#' A formula has the responses on its left, as in `cbind(a, b) ~ .`. As in [lm()], `na.action` then
#' drops a row from all the responses if any of them is missing there.
#'
#' @inheritParams classo
#' @param x The design, in any form that [classo()] takes, or a formula. Not moments or a
#'   transformed generalized lasso, which hold a single response.
#' @param y A matrix or data frame with a column for each response, or the data frame that goes with
#'   a formula. A vector is one response. Columns without names answer to `y1`, `y2` and so on. A
#'   missing or infinite value is an error that names its column.
#' @param weights One for each row, or a matrix like `y` with a column for each response, as when
#'   the variance of a measurement differs between samples. If both have column names, they must
#'   match, in any order. Such responses share no cross-products.
#' @param offset One for each row.
#' @param rho The size of the penalty: one value, or one for each response. Names are matched to
#'   those of the responses.
#' @return A `classo_each`: plain data that [saveRDS()] can store. The fields `rho`, `status`,
#'   `kkt`, `df`, `objective`, `loss` and `iterations` are those of [classo()]'s result, with one
#'   entry for each response. Read the rest with its [methods][each-methods]: `coef()` is a matrix
#'   of terms by responses, and `fits[[k]]` is the `classo_fit` of one response.
#'
#'   If any answers are not certified there is one `conlasso_warning_accuracy`, whose `$responses`
#'   names them.
#' @export
#' @examples
#' # Deconvolution: 200 samples, each a mixture of three cell types with known signatures.
#' set.seed(1)
#' signatures <- matrix(rexp(300), 100, dimnames = list(NULL, c("B", "NK", "T")))
#' shares <- proportions(matrix(rexp(600), 3), 2)
#' samples <- signatures %*% shares + rnorm(100 * 200, sd = 0.2)
#'
#' fits <- classo_each(signatures, samples, constraints = con_simplex(), rho = 0)
#' fits
#' coef(fits)[, 1:4]
#' shares[, 1:4]
#' summary(fits[[1]])
classo_each <- as_fitter(function(..., rho, method = c("auto", "qp", "admm")) {
  problem <- read_problem(..., .method = check_method(method), .family = for_many_responses)
  check_required(rho)
  responses <- problem$responses
  problem$responses <- NULL
  rho <- read_response_rho(rho, responses)
  is_learnt <- is.null(huber_delta) && !is.null(problem$huber_delta)
  is_in_turn <- is_learnt || has_own_penalty(problem, responses) ||
    !is.null(family_of(problem)$callbacks) || problem$method != "auto"
  raw <- if (is_in_turn) {
    solve_in_turn(problem, responses, rho, is_learnt)
  } else {
    job <- function(problem, control) {
      core_each(problem, responses$y, responses$weights, rho, control)
    }
    run_core(problem, job, each_remedy)
  }
  fits <- new_each(raw, problem, responses, record_call(match.call(), "classo_each", problem))
  warn_each_accuracy(fits)
  warn_baselines(fits)
  fits
})

# What core_each() returns, from a call of the core for each response. If the family's setting
# `is_learnt`, each response settles its own.
solve_in_turn <- function(problem, responses, rho, is_learnt) {
  report <- if (problem$control$progress) progress_callback(environment()) else identity
  problem$control$progress <- FALSE
  fits <- lapply(seq_along(rho), function(k) {
    problem <- with_response(problem, responses, k)
    if (is_learnt && k > 1) {
      problem <- family_of(problem["family"])$settle(problem, solve_links)
    }
    is_unsettled <- k > 1 && has_own_penalty(problem, responses)
    raw <- solve_raw(if (is_unsettled) settle_penalty(problem) else problem, rho[k])
    report(k / length(rho))
    c(raw, list(response = k, huber_delta = problem$huber_delta))
  })
  gather <- function(field, from = fits) lapply(from, `[[`, field)
  solution <- fits[[1]]
  for (field in c(point_fields, "intercept", "huber_delta")) {
    solution[[field]] <- unlist(gather(field))
  }
  solution$beta <- bind_compressed(gather("beta"))
  for (side in names(solution$multipliers)) {
    solution$multipliers[[side]] <- bind_compressed(gather(side, gather("multipliers")))
  }
  is_doubtful <- function(fit) fit$ending != "complete" || any(unlist(fit$diagnosis) > 0)
  doubts <- lapply(Filter(is_doubtful, fits), `[`, c("response", "ending", "diagnosis"))
  list(solution = solution, doubts = doubts)
}

# These are points, with one for each response. So have `ending` and `diagnosis`.
new_each <- function(raw, problem, responses, call) {
  fits <- unclass(new_solution(raw$solution, problem, NULL))
  size <- length(fits$rho)
  doubted <- vapply(raw$doubts, `[[`, 0L, "response")
  endings <- vapply(raw$doubts, `[[`, "", "ending")
  fields <- list(
    ending = replace(rep("complete", size), doubted, endings),
    diagnosis = replace(vector("list", size), doubted, lapply(raw$doubts, `[[`, "diagnosis")),
    rho_max = NA_real_,
    huber_delta = raw$solution$huber_delta %||% rep(problem$huber_delta, size),
    responses = responses,
    call = call
  )
  structure(set_fields(fits, fields), class = "classo_each")
}

warn_each_accuracy <- function(fits) {
  doubtful <- which(fits$status != "optimal" | fits$ending != "complete")
  if (length(doubtful) == 0) {
    return(invisible())
  }
  responses <- names(fits)[doubtful]
  shown <- brief(responses)
  cause <- accuracy_cause(fits[[doubtful[1]]])
  columns <- brief(cause$columns %||% character())
  warn_conlasso(
    "accuracy",
    c(
      "The solution is not certified for {length(responses)} response{?s}: {.code {shown}}.",
      i = if (length(responses) > 1) "This is the cause for {.code {responses[1]}}:",
      cause$bullets
    ),
    responses = responses,
    rho = fits$rho[doubtful],
    columns = cause$columns
  )
}
