# The arguments that every fitter takes, and the problem that they state.

# Their defaults are written only here. This file is read before those of the fitters.
problem_arguments <- alist(
  family = "gaussian",
  weights = NULL,
  offset = NULL,
  intercept = NULL,
  constraints = NULL,
  lower = -Inf,
  upper = Inf,
  D = NULL,
  penalty_factor = NULL,
  penalty_center = NULL,
  standardize = FALSE,
  alpha = 1,
  ridge = 0,
  penalty = "lasso",
  concavity = NULL,
  max_knots = Inf,
  ties = NULL,
  reference = NULL,
  huber_delta = NULL,
  quantiles = NULL,
  crossing = NULL,
  formula = NULL,
  data = NULL,
  subset = NULL,
  na.action = NULL,
  contrasts = NULL,
  control = classo_control()
)

# The function with the paper's arguments before its own, and those of the problem after them. Some
# of those may have other `defaults`, and it may do `without` some.
as_fitter <- function(fitter, defaults = list(), without = NULL) {
  first <- formals(function(x, y, A = NULL, b = NULL, C = NULL, d = NULL) NULL)
  last <- replace(problem_arguments, names(defaults), defaults)
  formals(fitter) <- c(first, formals(fitter), last[setdiff(names(last), without)])
  fitter
}

# The problem that the calling fitter was given. `.per_row` names its own arguments that have a
# value for each row, and `.family` may change the family before it reads the response.
read_problem <- function(...) {
  known <- names(formals(sys.function(sys.parent())))
  problems <- read_problems(..., .fitter = parent.frame(), .known = known)
  if (length(problems) > 1) {
    abort_input(c(
      "{.arg penalty} must be one name, not {length(problems)}.",
      i = "{.fn classo_cv} and {.fn conlasso} can choose among several."
    ))
  }
  settle_penalty(problems[[1]])
}

# The same with each penalty that the `.fitter`'s frame names, none of which is settled yet.
# If it names none, `.default(problem)` gives the `penalty`, and the `concavity` to go with it.
read_problems <- function(
  ...,
  .fitter,
  .known,
  .method = "auto",
  .per_row = NULL,
  .family = function(family, args) family,
  .default = function(problem) list(penalty = "lasso")
) {
  args <- fitter_arguments(.fitter, c("weights", "offset", .per_row))
  family <- .family(read_family(args), args)
  args$control <- check_control(args$control, .method)
  if (!is.null(args$intercept)) {
    check_flag(args$intercept, "intercept")
  }
  args$max_knots <- check_number(args$max_knots, "max_knots", 2, whole = TRUE, infinite = TRUE)
  kinds <- input_kinds()
  kind <- Find(function(kind) kinds[[kind]]()$accepts(args), names(kinds))
  problem <- kinds[[kind]]()$read(args, family)
  settings <- names(formals(classo_control))
  check_dots(..., .known = .known, .settings = settings, .total_weight = problem$total_weight)
  problem <- set_fields(problem, list(kind = kind, method = .method, control = args$control))
  given <- if (is.null(args$penalty)) .default(problem) else args["penalty"]
  penalties <- read_penalties(given$penalty, args$concavity %||% given$concavity, .method)
  lapply(penalties, set_fields, problem = family$settle(problem, solve_links))
}

# `subset` and those `per_row` are quosures, since a formula's data may hold their variables.
fitter_arguments <- function(fitter, per_row) {
  is_given <- function(name) is_given_to(name, fitter)
  quosure <- function(name) eval(as.call(c(rlang::enquo, as.name(name))), fitter)
  plain <- setdiff(names(problem_arguments), c("subset", per_row))
  absent <- setdiff(plain, names(fitter))
  c(mget(c("A", "b", "C", "d", setdiff(plain, absent)), fitter), problem_arguments[absent], list(
    x = if (is_given("x")) fitter$x,
    y = if (is_given("y")) fitter$y,
    has_x = is_given("x"),
    subset = quosure("subset"),
    per_row = lapply(rlang::set_names(per_row), quosure)
  ))
}

is_given_to <- function(name, fitter) {
  !eval(call("missing", as.name(name)), fitter)
}

# The call, in a form that update() can edit and run again.
record_call <- function(call, name, problem) {
  call[[1]] <- call("::", quote(conlasso), as.name(name))
  if (!is.null(problem$model)) {
    roles <- problem$model$roles
    names(call)[match(roles, names(call))] <- names(roles)
  }
  call
}

check_max_df <- function(max_df) {
  check_number(max_df, "max_df", 0, infinite = TRUE)
}

check_method <- function(method) {
  check_choice(method, "method", c("auto", "qp", "admm"))
}
