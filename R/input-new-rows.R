# New data, matched to a fitted model.

# The design and the offset of new data. Rows with missing values are kept.
new_model_rows <- function(model, data, use_offset_argument) {
  terms <- stats::delete.response(model$terms)
  offset <- if (use_offset_argument) model$offset
  needed <- intersect(c(all.vars(attr(terms, "variables")), all.vars(offset)), model$columns)
  absent <- setdiff(needed, names(data))
  if (length(absent) > 0) {
    abort_input("The new data have no {cli::qty(absent)}column{?s} {.code {absent}}.")
  }
  context <- "The new data do not fit the model's formula."
  frame <- as_input_error(stats::model.frame(terms, data, na.action = stats::na.pass), context)
  for (name in names(model$levels)) {
    frame[[name]] <- as_known_levels(frame[[name]], model$levels[[name]], name)
  }
  as_input_error(stats::.checkMFClasses(attr(terms, "dataClasses"), frame), context)
  offsets <- list(
    stats::model.offset(frame),
    as_input_error(eval(offset, data, environment(terms)), context, "Give {.arg newoffset}.")
  )
  list(x = model_design(terms, frame, model$contrasts)$x, offsets = offsets)
}

as_known_levels <- function(value, levels, name) {
  unseen <- setdiff(as.character(value[!is.na(value)]), levels)
  if (length(unseen) > 0) {
    abort_input(c(
      "{.code {name}} has {cli::qty(unseen)}{?a new level/new levels}: {.val {unseen}}.",
      i = "The known levels are {.val {levels}}."
    ))
  }
  factor(as.character(value), levels, exclude = NULL)
}
