# Checks of plain arguments. Each returns the value in the form that the rest of the code relies on.

abort_expected <- function(value, arg, expected, hint = NULL) {
  abort_input(c("{.arg {arg}} must be {expected}, not {describe_value(value)}.", i = hint))
}

check_flag <- function(value, arg) {
  if (!rlang::is_bool(value)) {
    abort_expected(value, arg, "TRUE or FALSE")
  }
  value
}

# `open` excludes `min` itself.
check_number <- function(
  value,
  arg,
  min = -Inf,
  max = Inf,
  open = FALSE,
  whole = FALSE,
  infinite = FALSE
) {
  valid <- is.numeric(value) &&
    length(value) == 1 &&
    isTRUE(
      (infinite | is.finite(value)) &
        value >= min &
        value <= max &
        !(open & value == min) &
        !(whole & value != round(value))
    )
  if (!valid) {
    limits <- c(
      if (min > -Inf) paste(if (open) "above" else "no less than", min),
      if (max < Inf) paste("no more than", max)
    )
    kind <- if (whole) "a whole number" else "a number"
    abort_expected(value, arg, trimws(paste(kind, paste(limits, collapse = " and "))))
  }
  as.double(value)
}

check_count <- function(value, arg, min = 1) {
  as.integer(check_number(value, arg, min, .Machine$integer.max, whole = TRUE))
}

check_digits <- function(digits) {
  check_number(digits %||% getOption("digits"), "digits", 1, 22, whole = TRUE)
}

# Like match.arg(), without partial matching. `choices` defaults to the caller's default for `arg`.
check_choice <- function(value, arg, choices = NULL) {
  choices <- choices %||% eval(formals(sys.function(sys.parent()))[[arg]])
  if (identical(value, choices)) {
    return(choices[1])
  }
  if (!rlang::is_string(value, choices)) {
    abort_expected(value, arg, paste("one of", toString(dQuote(choices, FALSE))))
  }
  value
}

# A double vector, with its names, from a vector, a `ts`, or a matrix or data frame of one column.
check_numbers <- function(value, arg, min = -Inf, allow = NULL) {
  if (is.data.frame(value) && ncol(value) == 1) {
    value <- value[[1]]
  }
  value <- from_integer64(value)
  if (inherits(value, c("Matrix", "sparseVector"))) {
    value <- as.matrix(value)
  }
  if (!(is.numeric(value) || is.logical(value)) || sum(dim(value) != 1) > 1) {
    abort_expected(value, arg, "a numeric vector", misread(value, arg, "numbers")$hint)
  }
  if (!is.double(value) || !is.null(attributes(value))) {
    value <- stats::setNames(as.double(value), names(drop(value)))
  }
  # A long vector is mostly sound, which its sum and its least value show without a copy.
  if (!is.finite(sum(value))) {
    refuse_entries(value, !is.finite(value) & !value %in% allow, arg, "be finite")
  }
  if (min > -Inf && base::min(value, Inf, na.rm = TRUE) < min) {
    refuse_entries(value, !is.na(value) & value < min, arg, paste("be at least", min))
  }
  value
}

from_integer64 <- function(value) {
  if (!inherits(value, "integer64")) {
    return(value)
  }
  rlang::check_installed("bit64", "to read its integers.")
  kept <- attributes(value)[intersect(c("names", "dim", "dimnames"), names(attributes(value)))]
  `attributes<-`(suppressWarnings(bit64::as.double.integer64(value)), kept)
}

refuse_entries <- function(value, bad, arg, rule, remedy = "Correct or remove such entries.") {
  if (!any(bad)) {
    return(invisible())
  }
  first <- which(bad)[1]
  where <- if (is.matrix(value)) toString(arrayInd(first, dim(value))) else first
  abort_input(c(
    "{.arg {arg}} must {rule}, but {.code {arg}[{where}]} is {format(value[first])}.",
    x = if (sum(bad) > 1) "{sum(bad)} entries are affected.",
    i = remedy
  ))
}

check_length <- function(value, arg, size, unit, recycle = FALSE) {
  if (length(value) == size) {
    return(value)
  }
  if (recycle && length(value) == 1) {
    return(rep(value, size))
  }
  either <- if (recycle) "a single value or " else ""
  abort_input("{.arg {arg}} must have {either}one value per {unit} ({size}), not {length(value)}.")
}

check_rho <- function(rho) {
  if (length(rho) == 0 || !is.numeric(rho)) {
    abort_expected(rho, "rho", "one or more numbers")
  }
  unname(check_numbers(rho, "rho", min = 0))
}

# Distinct values in decreasing order, or NULL for the default grid.
check_grid <- function(rho) {
  if (is.null(rho)) {
    return(NULL)
  }
  rho <- check_rho(rho)
  if (length(rho) > 1) sort(unique(rho), decreasing = TRUE) else rho
}

# Arguments of other packages, and ours for the same purpose.
foreign_arguments <- c(
  penalty.factor = "penalty_factor",
  relax = "refit",
  tau = "quantiles",
  gamma = "concavity",
  lower.limits = "lower",
  upper.limits = "upper",
  type.measure = "measure",
  nFold = "nfolds",
  dfmax = "max_df",
  thresh = "control",
  maxit = "control",
  nlambda = "rho",
  lambda.min.ratio = "rho",
  Aeq = "A",
  beq = "b",
  Aineq = "C",
  bineq = "d"
)

# Refuses the dots, except those named in `.allowed`. The rest is for the hints: `.known` are
# arguments besides the caller's own, `.settings` those that belong in `control`, and
# `.total_weight` turns a `lambda` into a `rho`.
check_dots <- function(
  ...,
  .allowed = NULL,
  .known = NULL,
  .settings = NULL,
  .total_weight = NULL
) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- ...names() %||% character(...length())
  first <- match(FALSE, given %in% .allowed)
  if (is.na(first)) {
    return(invisible())
  }
  name <- given[first]
  if (name %in% c("", NA)) {
    abort_input(c(
      "An argument without a name was not used.",
      i = "Arguments after {.code ...} must be named, as in {.code rho = 1}."
    ))
  }
  known <- c(.known, names(formals(sys.function(sys.parent()))))
  if (name %in% c("lambda", "s") && "rho" %in% c(known, names(entry_frame()))) {
    abort_lambda(name, ...elt(first), .total_weight)
  }
  guess <- guess_argument(name, known)
  is_setting <- name %in% .settings
  has_guess <- length(guess) == 1 && (!is_setting || name %in% names(foreign_arguments))
  use <- if (has_guess) "For the solver's setting of that name, use" else "Use"
  abort_input(c(
    "There is no argument {.arg {name}}.",
    i = if (has_guess) "Did you mean {.arg {guess}}?",
    i = if (is_setting) "{use} {.code control = classo_control({name} = ...)}."
  ))
}

abort_lambda <- function(name, lambda, total_weight) {
  rho <- if (is.numeric(lambda) && length(lambda) %in% 1:5 && !is.null(total_weight)) {
    deparse1(signif(as.vector(lambda) * total_weight, 15))
  } else if (rlang::is_string(lambda, c("lambda.min", "lambda.1se"))) {
    dQuote(sub("lambda.", "", lambda, fixed = TRUE), FALSE)
  }
  abort_input(c(
    "There is no argument {.arg {name}}: the size of the penalty is {.arg rho}.",
    i = "Use {.code rho = {name} * sum(weights)}, or {.code {name} * n} without weights.",
    i = if (!is.null(rho)) "Here that is {.code rho = {rho}}."
  ))
}

guess_argument <- function(name, known) {
  if (name %in% names(foreign_arguments)) {
    return(intersect(foreign_arguments[[name]], known))
  }
  guess <- nearest_name(name, known[!startsWith(known, ".")])
  guess[utils::adist(name, guess, ignore.case = TRUE) <= min(3, max(nchar(c(name, guess))) / 2)]
}

# The value of one of the dots, or NULL. The others are not evaluated.
named_dot <- function(.name, ...) {
  if (.name %in% ...names()) ...elt(match(.name, ...names()))
}

# print() hands its own settings on to the elements of a list, so those cannot be refused.
check_print_dots <- function(...) {
  check_dots(..., .allowed = names(formals(print.default)))
}

# Takes arguments of the caller, by their bare names.
check_required <- function(...) {
  caller <- parent.frame()
  for (arg in as.list(substitute(list(...)))[-1]) {
    if (eval(call("missing", arg), caller)) {
      abort_input("{.arg {as.character(arg)}} is missing, and has no default.")
    }
  }
}

# Refuses the arguments for which `given` is TRUE.
refuse_arguments <- function(given, context, remedy = NULL) {
  if (any(given)) {
    abort_input(c("{.arg {names(given)[given]}} cannot be used {context}.", i = remedy))
  }
}

check_limits <- function(limits, arg) {
  unname(check_length(check_numbers(limits, arg), arg, 2, "end of the axis"))
}

check_share <- function(value, arg, open) {
  if (!is.numeric(value) || !isTRUE(value < 1 & value >= 0 & !(open & value == 0))) {
    abort_expected(value, arg, paste("a number", if (open) "above 0" else "from 0", "and below 1"))
  }
  as.double(value)
}

# Warns of what misread() has `found` in a column, if anything.
warn_misread <- function(found, name) {
  if (!is.null(found)) {
    warn_conlasso("data", found$bullets, column = name)
  }
}

check_groups <- function(by) {
  if (is.matrix(by) && ncol(by) == 1) {
    by <- stats::setNames(as.vector(by), rownames(by))
  }
  if (!is.null(by) && (!is.atomic(by) || length(dim(by)) > 1)) {
    abort_expected(by, "by", "a vector of groups")
  }
  by
}
