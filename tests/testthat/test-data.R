test_that("temperature has every year from 1880 to 2018, and no gaps", {
  expect_s3_class(temperature, "data.frame", exact = TRUE)
  expect_named(temperature, c("year", "anomaly", "land", "ocean"))
  expect_identical(temperature$year, 1880:2018)
  expect_false(anyNA(temperature))
})

test_that("the global anomaly is a weighted mean of land and ocean, mostly ocean", {
  shares <- coef(lm(anomaly ~ 0 + land + ocean, temperature))
  expect_equal(sum(shares), 1, tolerance = 0.02)
  expect_gt(shares[["ocean"]], 2 * shares[["land"]])
})

test_that("cgh is complete and in order along the genome", {
  expect_s3_class(cgh, "data.frame", exact = TRUE)
  expect_named(cgh, c("clone", "chromosome", "position", "coriell_05296", "coriell_13330"))
  expect_identical(order(cgh$chromosome, cgh$position), 1:1971)
  expect_identical(unique(cgh$chromosome), 1:23)
  expect_false(anyNA(cgh))
})

test_that("mouse_taxa describes the count columns of mouse_gut, in order", {
  expect_s3_class(mouse_gut, "data.frame", exact = TRUE)
  expect_named(mouse_gut, c("diet", "day", "mouse", mouse_taxa$genus))
  expect_named(mouse_taxa, c("genus", "phylum"))
  expect_identical(mouse_taxa$genus, make.names(mouse_taxa$genus, unique = TRUE))
  expect_false(anyNA(mouse_taxa))

  counts <- as.matrix(mouse_gut[mouse_taxa$genus])
  expect_type(counts, "integer")
  expect_identical(dim(counts), c(139L, 60L))
  expect_gte(min(counts), 0)
  expect_gt(min(colSums(counts)), 0)
})

test_that("six of the twelve mice change to the Western diet after day 21, for good", {
  expect_identical(nlevels(mouse_gut$mouse), 12L)
  switched <- unique(mouse_gut$mouse[mouse_gut$diet == "Western"])
  expect_length(switched, 6)
  expect_identical(mouse_gut$diet == "Western", mouse_gut$mouse %in% switched & mouse_gut$day > 21)
})
