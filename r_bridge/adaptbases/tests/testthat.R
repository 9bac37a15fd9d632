library(testthat)
library(adaptbases)

test_check("adaptbases")
