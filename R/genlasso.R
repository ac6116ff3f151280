#' Write a generalized lasso as a constrained lasso
#'
#' The substitution `alpha = D %*% beta` turns the generalized lasso into a lasso in `alpha`,
#' constrained to the column space of `D`. The part of `beta` that `D` does not see is projected
#' out. This is the transformation in section 2 of Gaines and Zhou (2016). It needs a dense singular
#' value decomposition of `D`; passing `D =` to a fitter solves the same problem without one, and is
#' faster.
#'
#' [classo()] and [classo_path()] take the result in place of `x` and `y`. Their `coef()`,
#' `predict()`, `fitted()` and `df` are those of the original problem, while [multipliers()] refer
#' to the transformed one.
#'
#' @param x A design matrix as for [classo()], or `NULL` for the identity.
#' @param y The response.
#' @param D The penalty matrix, of any shape and rank.
#' @param ... Must be empty.
#' @return A list of class `classo_genlasso`:
#'
#' * `x`, `y`, `A`, `b`: the constrained lasso in `alpha`. `A` has no rows in case 1.
#' * `case`: 1 if `D` has full row rank, else 2 if it has full column rank, and 3 otherwise.
#' * `rank`: the rank of `D`.
#' * `map`, `shift`: the way back, `beta = map %*% alpha + shift`.
#' @export
#' @examples
#' y <- as.numeric(scale(Nile))[1:40]
#' D <- penalty_fused(40, sparsity = 0.2)
#' transformed <- genlasso_as_classo(NULL, y, D)
#' transformed
#' all.equal(coef(classo(transformed, rho = 1)), coef(classo(NULL, y, D = D, rho = 1)))
genlasso_as_classo <- function(x, y, D, ...) {
  check_dots(...)
  if (missing(x) || missing(y) || missing(D) || is.null(D)) {
    abort_input("{.arg x}, {.arg y} and {.arg D} are all needed; {.arg x} may be NULL.")
  }
  original <- read_rows(x, y, "gaussian", FALSE, list())
  original$D <- as_row_matrix(D, "D", original$names, original$p)
  original$control <- classo_control()
  D <- original$D
  if (nrow(D) == 0) {
    abort_input("{.arg D} has no rows, so there is nothing to penalise.")
  }
  raw <- run_core(
    original,
    function(control) core_genlasso(original$x, original$y, D, control),
    size_remedy = "Pass {.code D = } to the fitter, which needs no decomposition."
  )
  structure(
    list(
      x = raw$x,
      y = raw$y,
      A = raw$A,
      b = numeric(nrow(raw$A)),
      case = if (raw$rank == nrow(D)) {
        1L
      } else if (raw$rank == ncol(D)) {
        2L
      } else {
        3L
      },
      rank = raw$rank,
      map = raw$map,
      shift = raw$shift,
      null_df = raw$null_df,
      original = original[c("n", "p", "x", "y", "names", "D")],
      version = format_version
    ),
    class = "classo_genlasso"
  )
}

#' @export
print.classo_genlasso <- function(x, ...) {
  check_print_dots(...)
  ranks <- c("full row rank", "full column rank", "neither full row nor full column rank")
  writeLines(c(
    "Generalized lasso written as a constrained lasso",
    sprintf(
      "  D is %d x %d with rank %d: %s (case %d)",
      ncol(x$x),
      nrow(x$map),
      as.integer(x$rank),
      ranks[x$case],
      x$case
    ),
    paste0("  ", count_of(ncol(x$x), "coefficient"), " under ", count_of(nrow(x$A), "equality"))
  ))
  invisible(x)
}

genlasso_sample <- function(transformed) {
  original <- transformed$original
  new_sample(
    kind = "genlasso",
    n = nrow(transformed$x),
    p = ncol(transformed$x),
    x = transformed$x,
    y = transformed$y,
    names = rownames(original$D),
    nobs = original$n,
    total_weight = original$n,
    extra_df = transformed$null_df,
    original = c(original, transformed[c("A", "map", "shift")])
  )
}

genlasso_constraints <- function(sample, limits, penalty) {
  given <- c(
    A = !is.null(limits$A),
    C = !is.null(limits$C),
    lower = any(limits$lower > -Inf),
    upper = any(limits$upper < Inf),
    D = !is.null(penalty$D),
    ridge = penalty$ridge > 0,
    standardize = penalty$standardize,
    alpha = penalty$alpha < 1
  )
  refuse_arguments(
    given,
    "with a transformed generalized lasso",
    "Pass {.arg x}, {.arg y} and {.arg D} to the fitter, where they combine with constraints."
  )
  read_constraints(sample, sample$original$A, NULL, NULL, NULL, NULL, NULL, NULL)
}
