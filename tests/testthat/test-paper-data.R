# A source of three numbers, served from a file URL, and an empty cache to download it to.
local_source <- function(env = parent.frame()) {
  withr::local_envvar(
    CONLASSO_DATA_DIR = NA,
    R_USER_CACHE_DIR = withr::local_tempdir(.local_envir = env),
    .local_envir = env
  )
  served <- file.path(withr::local_tempdir(.local_envir = env), "numbers.txt")
  writeBin(charToRaw("1.5\n-2\n3\n"), served)
  list(
    files = c("numbers.txt", "alias.txt"),
    url = paste0("file:///", sub("^/", "", normalizePath(served, winslash = "/"))),
    md5 = unname(tools::md5sum(served)),
    parse = as.numeric,
    served = served,
    cache = tools::R_user_dir("conlasso", "cache")
  )
}

# Points CONLASSO_DATA_DIR at a new folder that holds one file.
local_data_folder <- function(file, bytes, env = parent.frame()) {
  folder <- withr::local_tempdir("a {100%} folder", .local_envir = env)
  writeBin(bytes, file.path(folder, file))
  withr::local_envvar(CONLASSO_DATA_DIR = folder, .local_envir = env)
}

test_that("a file is downloaded once, and then read from the cache", {
  source <- local_source()
  expect_identical(read_paper_source(source), c(1.5, -2, 3))
  expect_identical(list.files(source$cache), "numbers.txt")

  unlink(source$served)
  expect_identical(read_paper_source(source), c(1.5, -2, 3))
})

test_that("a damaged cached file is replaced", {
  source <- local_source()
  read_paper_source(source)
  cached <- file.path(source$cache, "numbers.txt")
  writeLines("1.5", cached)

  expect_identical(read_paper_source(source), c(1.5, -2, 3))
  expect_identical(unname(tools::md5sum(cached)), source$md5)
})

test_that("a download that fails or has the wrong checksum leaves nothing in the cache", {
  source <- local_source()
  writeLines(c("1.5", "-2", "4"), source$served)
  expect_error(read_paper_source(source), "wrong checksum", class = "conlasso_error_input")
  expect_length(list.files(source$cache), 0)

  unlink(source$served)
  expect_error(read_paper_source(source), "Can't download", class = "conlasso_error_input")
  expect_length(list.files(source$cache), 0)
})

test_that("CONLASSO_DATA_DIR is read under either file name, and nothing is downloaded", {
  source <- local_source()
  for (file in source$files) {
    local_data_folder(file, charToRaw("1.5\n-2\n3\n"))
    expect_identical(read_paper_source(source), c(1.5, -2, 3))
  }
  local_data_folder("another.txt", charToRaw("1.5\n-2\n3\n"))
  expect_error(read_paper_source(source), "Can't find", class = "conlasso_error_input")
  expect_false(dir.exists(source$cache))
})

test_that("line endings, blank lines and a byte-order mark do not matter", {
  source <- local_source()
  harmless <- list(
    charToRaw("1.5\r\n-2\r\n3\r\n"),
    charToRaw("1.5\r-2\r3"),
    charToRaw("1.5 \n\n-2\n3\n\n"),
    c(as.raw(c(0xef, 0xbb, 0xbf)), charToRaw("1.5\n-2\n3\n"))
  )
  for (bytes in harmless) {
    local_data_folder("numbers.txt", bytes)
    expect_identical(read_paper_source(source), c(1.5, -2, 3))
  }
})

test_that("a file with other content is refused", {
  source <- local_source()
  for (text in c("", "1.5\n-2\n", "1,5\n-2\n3\n", "1.5\n2\n3\n", "title\n1.5\n-2\n3\n")) {
    local_data_folder("numbers.txt", charToRaw(text))
    expect_error(read_paper_source(source), "checksum differs", class = "conlasso_error_input")
  }
})

test_that("an unknown name gets the list of data sets", {
  for (name in list("tumour", NA, 1, c("warming", "tumor"))) {
    expect_error(paper_data(name), "microbiome", class = "conlasso_error_input")
  }
  expect_error(paper_data(), "microbiome", class = "conlasso_error_input")
})

test_that("the paper's data sets are as the paper describes them", {
  skip_if(Sys.getenv("CONLASSO_DATA_DIR") == "", "CONLASSO_DATA_DIR does not name the paper's data")

  warming <- paper_data("warming")
  expect_named(warming, c("year", "anomaly"))
  expect_identical(warming$year, 1850:2015)
  expect_type(warming$anomaly, "double")

  tumor <- paper_data("tumor")
  expect_vector(tumor, double(), size = 990)
  expect_false(anyNA(tumor))

  microbiome <- paper_data("microbiome")
  expect_identical(dim(microbiome$x), c(37L, 160L))
  expect_identical(sum(duplicated(t(microbiome$x))), 8L)
  rho_max <- diff(range(crossprod(microbiome$x, microbiome$y))) / 2
  expect_equal(rho_max, 844.47, tolerance = 1e-5)
})
