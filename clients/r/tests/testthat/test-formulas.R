test_that("coefficients have R's names and values", {
  rows$`body mass` <- rows$dose
  rows$intercept <- rows$years
  formulas <- list(
    cost ~ arm * sex + smokes + smokes:age,
    cost ~ 0 + smokes + I(age > 50):dose,
    cost ~ I(age > 50) + I(smokes * dose) + I(arm == "low") + factor(copies),
    cost ~ cut(age, c(0, 40, 60, 99)):dose + relevel(arm, "high"),
    log(cost) ~ poly(age, 2) + scale(dose) + poly(years, 1),
    cost ~ splines::ns(age, knots = c(40, 60), Boundary.knots = c(20, 80)),
    cost ~ `body mass` + intercept + I(age^2 / 1e5) + as.numeric(arm)
  )
  for (formula in formulas) suppressMessages(expect_as_lm(formula, rows))
})

test_that("the dot is every other column", {
  expect_as_lm(cost ~ . - hospital, rows[c("cost", "age", "arm", "hospital")])
})

test_that("`site` is the name of the site", {
  expect_same_fit(
    cofit(cost ~ age + site, sites),
    lm(cost ~ age + site, cbind(rows, site = rows$hospital))
  )
})

test_that("the caller's variables and functions are refused", {
  limit <- 50
  expect_bad_input(cofit(cost ~ I(age > limit), sites), "\"limit\".*bquote")
  expect_bad_input(cofit(cost ~ age, sites, subset = age > limit), "\"limit\"")
  expect_bad_input(cofit(cost ~ age, sites, weights = rows$dose), "\"rows\"")
  sqrt <- function(x) x^0.4
  expect_bad_input(cofit(cost ~ sqrt(age), sites), "your own function sqrt")
})

test_that("a value from bquote() keeps every digit", {
  limit <- 0.1 + 0.2
  rows$dose <- rep(c(0.3, limit, 1), 200)
  expect_as_lm(eval(bquote(cost ~ I(dose >= .(limit)))), rows)
})

test_that("contrasts other than with the first level are refused", {
  ordered <- transform(rows, arm = as.ordered(arm))
  expect_bad_input(cofit(cost ~ arm, by_site(ordered)), "\"arm\" is ordered")
  contrasts(rows$arm) <- contr.sum(3)
  expect_bad_input(cofit(cost ~ arm, list(rows, rows)), "contrasts of its own")
  old <- options(contrasts = c("contr.sum", "contr.poly"))
  on.exit(options(old))
  expect_bad_input(cofit(cost ~ sex, sites), "contr.treatment")
})

test_that("what the program would read otherwise than R is refused", {
  coded <- by_site(transform(rows, copies = as.character(copies * 5)))
  expect_bad_input(cofit(cost ~ as.numeric(copies), coded), "holds labels")
  expect_bad_input(cofit(cost ~ I(copies > "10"), coded), "holds labels")
  expect_bad_input(cofit(copies ~ age, coded), "as the response")
  expect_bad_input(cofit(copies ~ age, coded, "ordinal"), "order of the levels")
  expect_bad_input(cofit(cost ~ smokes:as.numeric(smokes), sites), "number the")
  expect_bad_input(cofit(cost ~ age, sites, subset = copies), "a condition")
})

test_that("scale() warns if R would centre on other rows", {
  expect_warning(cofit(cost ~ scale(age), sites, subset = age > 30),
    "rows used",
    class = "cofit_warning"
  )
})
