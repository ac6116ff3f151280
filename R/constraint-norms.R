# con_norm() becomes a block, and then the fields that norms.R describes.

norm_block <- function(constraint, on, space) {
  center <- expand_terms(constraint$center, space$names, space$model)
  # The weights that are held may name coefficients that this norm leaves out.
  center <- if (!is.null(names(center)) && !is.null(names_for(center, space))) {
    spread_values(center, "center", space$names, space$p, 0, "coefficient")[on]
  } else {
    check_length(unname(center), "center", length(on), "coefficient in `on`", recycle = TRUE)
  }
  inside <- describe_columns(constraint$on, on, space)
  inside <- if (length(on) > 1 && !is.null(constraint$on)) paste0("c(", inside, ")") else inside
  inside <- paste0(inside, if (any(center != 0)) " - center")
  norm <- list(
    center = replace(rep(NA_real_, space$p), on, center),
    limit = constraint$limit,
    label = paste0("sum(abs(", inside, ")) <= ", format_number(constraint$limit, 7))
  )
  list(norm = if (norm$limit < Inf) norm, idle = c(i = "Give a finite `limit`."))
}

# The fields of a problem, from all its blocks.
stack_norms <- function(blocks) {
  blocks <- Filter(function(block) !is.null(block$norm), blocks)
  gather <- function(field) lapply(blocks, function(block) block$norm[[field]])
  names <- vapply(blocks, `[[`, "", "name")
  list(
    norm_center = do.call(cbind, gather("center")),
    norm_limit = unlist(gather("limit")),
    norm_labels = sprintf("%s%s", ifelse(names == "", "", paste0(names, ": ")), gather("label"))
  )
}
