# The fits of many responses behave as a list of fits, whose `$` still gives the fields.

#' @rdname each-methods
#' @export
`[[.classo_each` <- function(x, i, ...) {
  check_dots(..., .allowed = "exact")
  check_required(i)
  if (length(i) != 1 || !(is.character(i) || is.factor(i) || (is.numeric(i) && isTRUE(i >= 1)))) {
    abort_expected(i, "i", "the name or the number of one response")
  }
  fit <- unclass(x[i])
  responses <- fit$responses
  fit$responses <- NULL
  fit$diagnosis <- fit$diagnosis[[1]] %||% no_diagnosis
  fit$problem <- response_problem(upgrade(x), locate_responses(x, i))
  if (has_own_penalty(fit$problem, responses)) {
    fit$problem <- settle_penalty(fit$problem)
  }
  if (!is.null(responses$weights)) {
    fit$call$weights <- narrow_call(fit$call$weights, responses$weight_columns, drop = TRUE)
    fit$scale <- if (fit$problem$standardize) refit(fit$problem, fit$rho)$scale else fit$scale
  }
  fit$call[[1]] <- quote(conlasso::classo)
  fit$call$rho <- fit$rho
  if (responses$is_table) {
    fit <- narrow_to_column(fit, as.double(responses$columns))
  }
  structure(fit, class = c("classo_fit", "classo_solution"))
}

no_diagnosis <- list(
  runaway = integer(),
  is_penalised = FALSE,
  collinear = integer(),
  lost_rho_max = FALSE
)

response_problem <- function(fits, k) {
  problem <- with_response(fits$problem, fits$responses, k)
  problem["classes"] <- list(fits$responses$classes[[k]] %||% problem$classes)
  problem["huber_delta"] <- list(fits$huber_delta[k])
  problem
}

narrow_call <- function(table, columns, drop) {
  bquote(.(table)[, .(as.double(columns)), drop = .(drop)])
}

# Makes the call, and a formula's terms and frame, speak of one column of the responses.
narrow_to_column <- function(fit, column) {
  narrow <- function(response) narrow_call(response, column, drop = TRUE)
  model <- fit$problem$model
  if (is.null(model)) {
    fit$call$y <- narrow(fit$call$y)
    return(fit)
  }
  terms <- model$terms
  response <- narrow(terms[[2]])
  label <- deparse1(response)
  terms[[2]] <- attr(terms, "variables")[[2]] <- response
  attr(terms, "predvars")[[2]] <- narrow(attr(terms, "predvars")[[2]])
  rownames(attr(terms, "factors"))[1] <- names(attr(terms, "dataClasses"))[1] <- label
  model$frame[[1]] <- unname(model$frame[[1]][, column])
  names(model$frame)[1] <- label
  if (NCOL(model$frame[["(weights)"]]) > 1) {
    model$frame[["(weights)"]] <- fit$problem$weights
  }
  attr(terms, "dataClasses")[1] <- stats::.MFclass(model$frame[[1]])
  model$terms <- attr(model$frame, "terms") <- terms
  fit$problem$model <- model
  fit$call$formula <- formula(terms)
  fit
}

#' @rdname each-methods
#' @export
`[.classo_each` <- function(x, i, ...) {
  check_dots(...)
  if (missing(i)) {
    return(x)
  }
  k <- locate_responses(x, i)
  fits <- take_points(unclass(upgrade(x)), k)
  fields <- c("ending", "diagnosis", "huber_delta")
  fits[fields] <- lapply(fits[fields], `[`, k)
  responses <- x$responses
  fits$responses <- list(
    y = responses$y[, k, drop = FALSE],
    weights = responses$weights[, k, drop = FALSE],
    weight_columns = responses$weight_columns[k],
    classes = responses$classes[k],
    names = fill_names(responses$names, length(x), "y", k),
    columns = responses$columns[k],
    is_table = responses$is_table,
    is_subset = TRUE
  )
  structure(fits, class = class(x))
}

locate_responses <- function(fits, i) {
  if (is.character(i) || is.factor(i)) {
    k <- match_names(as.character(i), names(fits), "The subscript", "response")
  } else if (is.numeric(i) || is.logical(i)) {
    k <- as_input_error(seq_len(length(fits))[i], "The subscript is not valid.")
  } else {
    abort_expected(i, "i", "names, numbers or logical values")
  }
  if (length(k) == 0 || anyNA(k)) {
    abort_input("The subscript must choose one or more of the {length(fits)} response{?s}.")
  }
  k
}

#' @export
length.classo_each <- function(x) {
  length(x$rho)
}

#' @export
names.classo_each <- function(x) {
  response_names(x$responses)
}

#' @export
`names<-.classo_each` <- function(x, value) {
  if (!is.null(value)) {
    value <- check_length(as.character(value), "value", length(x), "response")
  }
  x$responses["names"] <- list(value)
  x
}

#' @export
as.list.classo_each <- function(x, ...) {
  check_dots(...)
  stats::setNames(lapply(seq_len(length(x)), function(k) x[[k]]), names(x))
}

# The fits share one problem, so none can come from elsewhere.
refuse_rebuilding <- function() {
  abort_input(c(
    "The fits of {.fn classo_each} cannot be replaced, removed or joined in place.",
    i = "Choose some with {.code fits[i]}, or use {.code as.list(fits)}, which is an ordinary list."
  ))
}

#' @export
`[[<-.classo_each` <- function(x, i, value) {
  refuse_rebuilding()
}

#' @export
`[<-.classo_each` <- function(x, i, value) {
  refuse_rebuilding()
}

#' @export
c.classo_each <- function(...) {
  refuse_rebuilding()
}

# The default methods of these three would take the responses for the fields.

#' @importFrom utils str
#' @method str classo_each
#' @export
str.classo_each <- function(object, ...) {
  cat("classo_each: ")
  utils::str(unclass(object), ...)
}

#' @importFrom utils .DollarNames
#' @method .DollarNames classo_each
#' @export
.DollarNames.classo_each <- function(x, pattern = "") {
  grep(pattern, names(unclass(x)), value = TRUE)
}

#' @importFrom stats getCall
#' @method getCall classo_each
#' @export
getCall.classo_each <- function(x, ...) {
  call <- x$call
  if (!isTRUE(x$responses$is_subset) || !x$responses$is_table) {
    return(call)
  }
  narrow <- function(y) narrow_call(y, x$responses$columns, drop = FALSE)
  if (!is.null(x$responses$weights)) {
    call$weights <- narrow_call(call$weights, x$responses$weight_columns, drop = FALSE)
  }
  if (is.null(x$problem$model)) {
    call$y <- narrow(call$y)
  } else {
    call$formula <- formula(x$problem$model$terms)
    call$formula[[2]] <- narrow(call$formula[[2]])
  }
  call$rho <- if (length(unique(x$rho)) == 1) x$rho[1] else x$rho
  call
}
