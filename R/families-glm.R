# Family objects, whose loss is half their deviance. A problem keeps what is known of one as `glm`:
# the `family` or the `recipe` that rebuilds it, its kind of `dispersion`, and whether it
# `is_convex`.

# The core has these losses itself.
built_in_links <- c(gaussian = "identity", binomial = "logit", poisson = "log")

# The other families of stats, which glm() also takes by name.
stats_families <- c("Gamma", "inverse.gaussian", "quasi", "quasibinomial", "quasipoisson")

family_functions <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")

# The other parts that glm() reads, which a family need not have.
family_options <- c("aic", "validmu", "valideta", "initialize")

# The name of the loss. The name "glm" carries the object along, until the problem is built.
read_family_object <- function(family) {
  if (inherits(family, "extended.family")) {
    abort_input(c(
      "{.arg family} has parameters of its own that only mgcv can estimate.",
      i = "Give a family in which they are fixed, such as {.code MASS::negative.binomial(theta)}."
    ))
  }
  is_usable <- function(name) {
    test <- if (name %in% family_functions) is.function else rlang::is_string
    is.list(family) && test(family[[name]])
  }
  lacking <- Filter(Negate(is_usable), c("family", "link", family_functions))
  if (length(lacking) > 0) {
    abort_input(c(
      "{.arg family} is not a whole family object: it lacks {.code {lacking}}.",
      i = "See {.fn stats::family} for what one holds."
    ))
  }
  check_dispersion(family)
  recipe <- family_recipe(family)
  if (!is.null(recipe) && isTRUE(built_in_links[family$family] == family$link)) {
    return(family$family)
  }
  structure("glm", glm = list(family = if (is.null(recipe)) family, recipe = recipe))
}

# A family as stats makes it is stored by its names, so that a result holds no code. NULL for any
# other, and for one that has been edited.
family_recipe <- function(family) {
  if (!family$family %in% c(names(built_in_links), stats_families)) {
    return(NULL)
  }
  recipe <- list(name = family$family, arguments = c(link = family$link, variance = family$varfun))
  rebuilt <- tryCatch(follow_recipe(recipe), error = function(error) NULL)
  is_same <- function(name) is_same_code(family[[name]], rebuilt[[name]])
  dispersion <- function(family) as.double(declared_dispersion(family) %||% NA)
  is_stock <- !is.null(rebuilt) && all(vapply(c(family_functions, family_options), is_same, NA))
  if (is_stock && identical(dispersion(family), dispersion(rebuilt))) recipe
}

follow_recipe <- function(recipe) {
  do.call(getExportedValue("stats", recipe$name), as.list(recipe$arguments))
}

is_same_code <- function(first, second) {
  identical(first, second, ignore.environment = TRUE)
}

glm_family <- function(glm) {
  glm$family %||% follow_recipe(glm$recipe)
}

is_binomial_family <- function(family) {
  family$family %in% c("binomial", "quasibinomial")
}

# Such a family has the defaults of "gaussian", whatever else in it has been edited.
is_least_squares <- function(family) {
  is_same <- function(name) is_same_code(family[[name]], stats::gaussian()[[name]])
  family$family == "gaussian" && family$link == "identity" &&
    all(vapply(family_functions, is_same, NA))
}

# The entry that `families` would have for it.
glm_entry <- function(glm) {
  family <- glm_family(glm)
  new_family(
    paste0(
      family$family,
      " family, ",
      if (!is.null(family$varfun)) paste0("variance ", family$varfun, ", "),
      family$link,
      " link"
    ),
    function(y, arg) read_glm_response(y, arg, family),
    unit_deviance = glm_unit_deviance,
    log_lik = glm_log_lik,
    mean = function(eta, problem) glm_mean(family, as.vector(eta)),
    intercept = !is_least_squares(family),
    has_scale = !identical(glm$dispersion, "fixed"),
    is_binary = is_binomial_family(family),
    runaway = NULL,
    measures = c(if (is_binomial_family(family)) c("class", "auc"), "mse", "mae")
  )
}

# What the data show of the family. `problem$glm` has only the family so far.
settle_glm <- function(problem) {
  family <- glm_family(problem$glm)
  counted <- row_weights(problem) > 0
  found <- with_family_errors({
    check_own_weights(problem, family)
    rows <- glm_rows(problem)
    check_family_slope(rows)
    span <- if (is.null(problem$responses)) rows$y else problem$responses$y[counted, ]
    list(dispersion = dispersion_kind(rows), is_convex = is_convex_loss(rows, range(span)))
  })
  if (!found$is_convex) {
    warn_conlasso("model", c(
      "The {family$link} link makes the loss of the {family$family} family non-convex.",
      x = "An answer that meets the KKT conditions may then be only a local optimum.",
      i = "The family's canonical link is convex, and so is the log link for counts and for
           {.fn Gamma}."
    ))
  }
  c(problem$glm, found)
}
