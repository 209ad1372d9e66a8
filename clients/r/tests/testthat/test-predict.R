fit <- cofit(visits ~ age + arm, sites, poisson)
reference <- glm(visits ~ age + arm, poisson, rows, control = tight)

test_that("predictions line up with the rows, also empty ones", {
  new <- data.frame(
    arm = c(NA, "high", "low", NA), age = c(NA, 30, NA, NA), link = "other",
    row.names = c("d", "c", "b", "a")
  )
  expect_equal(predict(fit, new), predict(reference, new))
  expect_length(predict(fit, new[0, ]), 0)
  expect_equal(predict(fit, new[1, ]), c(d = NA_real_))
})

test_that("a model may have no predictor, or one called as the output is", {
  expect_as_lm(cost ~ 1, rows)
  expect_as_lm(cost ~ link + prediction,
    transform(rows, link = age, prediction = dose)
  )
})

test_that("new rows must fit the model", {
  expect_bad_input(
    predict(fit, data.frame(age = 30, arm = c("low", "LOW"))),
    "row 2: \"LOW\" is not a level"
  )
  expect_bad_input(
    predict(fit, data.frame(age = "30", arm = "low")), "fitted to numbers"
  )
  expect_bad_input(predict(fit, data.frame(age = 30)), "newdata.*\"arm\"")
})

test_that("what cannot be given is an error", {
  expect_bad_input(predict(fit), "newdata")
  expect_bad_input(predict(fit, rows, se.fit = TRUE), "se.fit")
  expect_bad_input(predict(fit, rows, type = "terms"), "\"response\"")
  expect_bad_input(residuals(fit), "keeps no rows")
})
