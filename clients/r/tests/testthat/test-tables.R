test_that("labels arrive as they are", {
  labels <- c(
    "NA", "01", "1", "1.0", "a", "A", "Total", "x, \"y\"", "a\\", "=b]:c", ".",
    "caf\u00e9", "a  b", "a b"
  )
  rows$arm <- factor(rep_len(labels, nrow(rows)), labels)
  rows$arm[1:3] <- NA
  expect_as_lm(cost ~ arm / age, rows)
})

test_that("a subset tells the label NA from a missing value", {
  rows$country <- rep(c("NA", "na", "ZA", NA), 150)
  fit <- cofit(cost ~ age, by_site(rows), subset = country != "na")
  expect_same_fit(fit, lm(cost ~ age, rows, subset = country != "na"))
})

test_that("labels that the program cannot keep apart are refused", {
  with_labels <- function(...) by_site(transform(rows, arm = c(...)))
  expect_bad_input(cofit(cost ~ arm, with_labels("a", "")), "the label \"\"")
  expect_bad_input(cofit(cost ~ arm, with_labels("a", "a ")), "label \"a \"")
  expect_bad_input(cofit(cost ~ arm, with_labels("a", "caf\xe9")), "encoding")
  expect_bad_input(
    cofit(cost ~ age, with_labels("1.1", "1.10"), subset = arm == "1.1"),
    "compare as equal"
  )
})

test_that("incomplete rows are dropped, with levels that only they have", {
  rows$age[rows$arm == "placebo"] <- NA
  rows$cost[c(1, 300)] <- NaN
  rows$sex[5:9] <- NA
  fit <- cofit(cost ~ age + arm + sex, by_site(rows))
  reference <- lm(cost ~ age + arm + sex, rows)
  expect_same_fit(fit, reference)
  expect_equal(nobs(fit), nobs(reference))
})

test_that("sites' levels are joined as rbind() joins them", {
  sites$east <- droplevels(sites$east[sites$east$arm != "placebo", ])
  sites$west$arm <- as.character(sites$west$arm)
  expect_same_fit(
    cofit(cost ~ arm, sites), lm(cost ~ arm, do.call(rbind, sites))
  )
})

test_that("stated levels give the order, and must hold every label", {
  fit <- cofit(cost ~ sex, sites, levels = list(sex = c("male", "female")))
  expect_named(coef(fit), c("(Intercept)", "sexfemale"))
  expect_bad_input(
    cofit(cost ~ sex, sites, levels = list(sex = c("Male", "female"))),
    "\"male\", which is not among"
  )
})

test_that("doubles go in and come out exactly", {
  fit <- cofit(cost ~ 0 + age + offset(dose), sites)
  dose <- c(rnorm(2000) * 10^runif(2000, -300, 300), 1.234, 1234, 2^53 + 2)
  expect_identical(unname(predict(fit, data.frame(age = 0, dose))), dose)
  expect_identical(unname(predict(fit, data.frame(age = 1, dose = 0))),
    unname(coef(fit))
  )
})

test_that("a date counts days", {
  rows$day <- as.Date("2020-01-01") + round(rows$age * 10)
  expect_as_lm(cost ~ day + I(day > "2021-06-01"), rows)
})

test_that("a column has one plain type at all sites", {
  sites$north$age <- as.character(sites$north$age)
  expect_bad_input(cofit(cost ~ age, sites), "labels at site \"north\"")
  sites$north$age <- Sys.time()
  expect_bad_input(cofit(cost ~ age, sites), "\"north\".*POSIXct")
})

test_that("a site may be a file", {
  path <- file.path(tempdir(), "table.csv")
  on.exit(unlink(path))
  write.csv(sites$north, path, row.names = FALSE)
  sites$north <- path
  fit <- cofit(cost ~ age + arm + smokes, sites)
  expect_same_fit(fit, lm(cost ~ age + arm + smokes, rows))
  expect_identical(fit$result$members, c("east", "north", "west"))
})

test_that("rows lie in a private folder, which an error removes too", {
  old <- Sys.umask("000")
  on.exit(Sys.umask(old))
  expect_identical(with_private_folder(file.mode), as.octmode("700"))
  before <- list.files(tempdir())
  expect_bad_input(cofit(-visits ~ age, sites, poisson), "east")
  expect_identical(list.files(tempdir()), before)
})
