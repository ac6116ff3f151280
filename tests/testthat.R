library(testthat)
library(conlasso)

test_check("conlasso")
