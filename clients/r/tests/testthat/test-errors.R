test_that("an error names the site and the row", {
  sites$north$dose[7] <- 0
  error <- expect_bad_input(
    cofit(cost ~ log(dose), sites), "^site \"north\", row 7: "
  )
  expect_identical(error$status, 2L)
  expect_s3_class(error, "cofit_error")
})

test_that("collinear terms have no answer, unless they may be dropped", {
  formula <- cost ~ age + I(2 * age)
  error <- expect_error(cofit(formula, sites), class = "cofit_no_answer")
  expect_identical(error$result$status, "collinear")
  expect_warning(fit <- cofit(formula, sites, aliased = "drop"),
    "I\\(2 \\* age\\)",
    class = "cofit_warning"
  )
  expect_same_fit(fit, lm(cost ~ age, rows))
})

test_that("no argument is passed over", {
  expect_bad_input(cofit(cost ~ age, sites, lamda = 1), "^the model: .*lambda")
  expect_bad_input(cofit(cost ~ age, sites, na.action = na.fail), "na.action")
  expect_bad_input(cofit(cost ~ age, sites, gaussian, 1), "name every")
  expect_bad_input(cofit(cost ~ age, data = rows), "`sites`")
  expect_bad_input(cofit(cost ~ age, rows), "split")
  expect_bad_input(cofit(cost ~ age, sites, inverse.gaussian), "`family`")
  expect_bad_input(cofit(died ~ age, sites, binomial("cauchit")), "cauchit")
})

test_that("the option outranks COFIT", {
  old <- options(cofit.program = "/nowhere/cofit")
  on.exit(options(old))
  expect_error(cofit(cost ~ age, sites), "/nowhere", class = "cofit_failure")
})
