# glmnet, called by the conventions of whichever version is installed.

# Version 5 takes its tolerances in `control`, and wants Cox's ties named.
glmnet_arguments <- function(args, version = utils::packageVersion("glmnet")) {
  if (version < "5.0") {
    return(args)
  }
  is_setting <- names(args) %in% c("thresh", "maxit")
  ties <- if (identical(args$family, "cox")) list(cox.ties = "breslow")
  c(args[!is_setting], list(control = args[is_setting]), ties)
}

peer_glmnet <- function(x, y, family = "gaussian", ...) {
  do.call(glmnet::glmnet, glmnet_arguments(list(x = x, y = y, family = family, ...)))
}

peer_cv_glmnet <- function(...) {
  do.call(glmnet::cv.glmnet, glmnet_arguments(list(...)))
}
