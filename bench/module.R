# Loads bench/NAME.R into an environment of its own, so that each use says where a name comes from.
# The scripts run from the package's root.
module <- function(name) {
  env <- new.env(parent = globalenv())
  sys.source(file.path("bench", paste0(name, ".R")), env)
  env
}

# One thread for every peer, whatever BLAS is installed. The processes started from here inherit it.
Sys.setenv(OMP_NUM_THREADS = 1, OPENBLAS_NUM_THREADS = 1, MKL_NUM_THREADS = 1)

if (Sys.getenv("CONLASSO_DATA_DIR") == "" && dir.exists("../shared/data")) {
  Sys.setenv(CONLASSO_DATA_DIR = normalizePath("../shared/data"))
}
