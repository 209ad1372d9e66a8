testthat::test_check("cofit")
