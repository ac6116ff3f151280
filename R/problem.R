# The one argument processor. Every fitter hands its arguments here, so their defaults are written
# once, and gets back the plain list that the core reads and that results keep.

new_problem <- function(
  x,
  y,
  A,
  b,
  C,
  d,
  ...,
  lower = -Inf,
  upper = Inf,
  constraints = NULL,
  D = NULL,
  penalty_factor = NULL,
  penalty_center = NULL,
  weights = NULL,
  offset = NULL,
  intercept = NULL,
  standardize = FALSE,
  ridge = 0,
  control = classo_control(),
  alpha = 1,
  family = "gaussian",
  huber_delta = NULL,
  ties = NULL,
  reference = NULL,
  formula = NULL,
  data = NULL,
  subset = NULL,
  na.action = NULL,
  contrasts = NULL,
  .method = "auto",
  .per_row = NULL,
  .read_rows = read_rows
) {
  family <- check_family(family)
  control <- check_control(control, .method)
  sample <- read_sample(
    x,
    y,
    family,
    intercept,
    per_row = c(list(weights = rlang::enquo(weights), offset = rlang::enquo(offset)), .per_row),
    subset = rlang::enquo(subset),
    formula,
    data,
    contrasts,
    na.action,
    control$max_memory,
    .read_rows
  )
  check_dots(
    ...,
    .known = names(formals(sys.function(sys.parent()))),
    .settings = names(formals(classo_control)),
    .total_weight = sample$total_weight
  )
  check_family_arguments(family, huber_delta, ties, reference)
  if (!is.null(reference)) {
    sample <- set_reference(sample, reference)
  }
  settings <- list(
    A = A, b = b, C = C, d = d, lower = lower, upper = upper, constraints = constraints, D = D,
    penalty_factor = penalty_factor, penalty_center = penalty_center, standardize = standardize,
    ridge = ridge, alpha = alpha
  )
  problem <- pose_problem(sample, settings)
  if (is.null(intercept)) {
    warn_signal_intercept(problem, problem)
  }
  if (!is.null(problem$model)) {
    problem$model <- keep_model(problem$model, settings)
  }
  problem <- c(
    problem,
    list(
      family = as.vector(family),
      glm = attr(family, "glm"),
      ties = if (family == "cox") check_choice(ties %||% "breslow", "ties", c("breslow", "efron")),
      huber_delta = if (!is.null(huber_delta)) {
        check_number(huber_delta, "huber_delta", 0, open = TRUE)
      },
      method = .method,
      control = control
    )
  )
  warn_uneven_axis(problem)
  if (family == "huber" && is.null(huber_delta)) {
    problem$huber_delta <- default_huber_delta(problem)
  }
  if (family == "glm") {
    problem$glm <- settle_glm(problem)
  }
  problem
}

# The sample with its penalty and its constraints.
pose_problem <- function(sample, settings) {
  sample["axis"] <- list(settle_axis(sample$axis, settings$D, settings$constraints, sample$p))
  apply_settings <- function(read) {
    rlang::inject(read(sample, !!!settings[names(formals(read))[-1]]))
  }
  penalty <- apply_settings(read_penalty)
  if (isTRUE(sample$axis$is_image)) {
    settings$lower <- flatten_image(settings$lower, "lower", sample$axis$shape)
    settings$upper <- flatten_image(settings$upper, "upper", sample$axis$shape)
  }
  limits <- apply_settings(read_constraints)
  if (sample$kind == "genlasso") {
    limits <- genlasso_constraints(sample, limits, penalty)
  }
  if (!penalty$standardize) {
    sample["scale"] <- list(NULL)
  }
  c(sample, penalty, limits)
}

check_family_arguments <- function(family, huber_delta, ties, reference) {
  owners <- c(huber_delta = "huber", ties = "cox", reference = "multinomial")
  misplaced <- !vapply(list(huber_delta, ties, reference), is.null, NA) & owners != family
  remedy <- sprintf('Use {.code family = "%s"}.', owners[misplaced][1])
  refuse_arguments(stats::setNames(misplaced, names(owners)), "with this family", remedy)
}

read_penalty <- function(sample, D, penalty_factor, penalty_center, standardize, ridge, alpha) {
  D <- as_row_matrix(D, "D", sample$names, sample$p)
  check_flag(standardize, "standardize")
  alpha <- check_number(alpha, "alpha", 0, 1)
  refuse_arguments(
    !is.null(D) & c(standardize = standardize, alpha = alpha < 1),
    "with `D`",
    "Scale the columns of {.arg D} yourself, and use {.arg ridge} for a quadratic penalty."
  )
  spread <- function(value, arg, default, ...) {
    if (is.null(D)) {
      return(spread_coefficients(value, arg, sample, default, ...))
    }
    check_row_values(value, arg, D, sample)
    spread_values(value, arg, rownames(D), nrow(D), default, "row of `D`", ...)
  }
  penalty <- list(
    D = D,
    penalty_factor = spread(penalty_factor, "penalty_factor", 1, min = 0),
    penalty_center = if (!is.null(penalty_center)) {
      unless_zero(spread(penalty_center, "penalty_center", 0))
    },
    standardize = standardize,
    ridge = check_number(ridge, "ridge", 0),
    alpha = alpha
  )
  add_term_penalties(penalty, sample)
}

unless_zero <- function(center) {
  if (any(center != 0)) center
}

# A single value that is named after a coefficient would otherwise be recycled over the rows.
check_row_values <- function(value, arg, D, sample) {
  given <- setdiff(names(value), c("", rownames(D)))
  if (length(given) == 0 || length(value) == nrow(D)) {
    return(invisible())
  }
  named <- given[given %in% sample$names | !is.na(find_terms(given, sample$model))]
  if (length(named) > 0) {
    verb <- if (arg == "penalty_factor") "weights" else "centres"
    abort_input(c(
      "{.arg {arg}} names {.code {named[1]}}, but it {verb} the rows of {.arg D}.",
      i = "Give one value for each row, or name the rows of {.arg D}."
    ))
  }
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
