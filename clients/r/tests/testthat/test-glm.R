test_that("each family and link gives glm's fit", {
  cases <- list(
    list(visits ~ age + arm + offset(log(years)), poisson),
    list(visits ~ age + arm, quasipoisson),
    list(died ~ age + sex, binomial("probit")),
    list(factor(sex) ~ age, "binomial"),
    list(cbind(visits, copies) ~ age + arm, binomial),
    list(cost ~ age + arm, Gamma),
    list(cost ~ age + arm, "Gamma"),
    list(cost ~ age + arm, gaussian("log"))
  )
  for (case in cases) {
    fit <- cofit(case[[1]], sites, case[[2]])
    reference <- glm(case[[1]], case[[2]], rows, control = tight)
    expect_same_fit(fit, reference)
    expect_equal(coef(summary(fit)), coef(summary(reference)), tolerance = 1e-5)
    expect_equal(deviance(fit), deviance(reference))
    expect_equal(AIC(fit), AIC(reference))
    expect_equal(BIC(fit), BIC(reference))
    expect_equal(
      predict(fit, rows, "response"), predict(reference, rows, "response"),
      tolerance = 1e-6
    )
  }
})

test_that("weights, an offset and a subset are expressions in columns", {
  fit <- cofit(visits ~ age + arm, sites, poisson,
    weights = 1 / years, offset = log(years), subset = arm != "placebo"
  )
  reference <- glm(visits ~ age + arm, poisson, rows,
    weights = 1 / years, offset = log(years), subset = arm != "placebo",
    control = tight
  )
  expect_same_fit(fit, reference)
  expect_equal(nobs(fit), nobs(reference))
  treated <- rows[rows$arm != "placebo", ]
  expect_equal(predict(fit, treated), predict(reference, treated))
})

test_that("frequencies repeat rows", {
  expect_same_fit(
    cofit(cost ~ age, sites, frequencies = copies),
    lm(cost ~ age, rows[rep(seq_len(nrow(rows)), rows$copies), ])
  )
})

test_that("intervals are Wald's, with t where there is a dispersion", {
  expect_equal(
    confint(cofit(cost ~ age + arm, sites), 2:3, level = 0.9),
    confint(lm(cost ~ age + arm, rows), 2:3, level = 0.9)
  )
  fit <- cofit(died ~ age, sites, binomial)
  reference <- glm(died ~ age, binomial, rows, control = tight)
  expect_equal(confint(fit), confint.default(reference), tolerance = 1e-6)
  expect_bad_input(confint(fit, "aeg"), "no coefficient \"aeg\"")
})

test_that("a fit prints, and can be updated", {
  fit <- cofit(visits ~ age, sites, poisson)
  expect_output(print(fit), "600 at east, north, west")
  expect_output(print(summary(fit)), "z value.*Residual deviance")
  expect_named(coef(update(fit, ~ . + sex)), c("(Intercept)", "age", "sexmale"))
})

test_that("a penalised fit has estimates but no standard errors", {
  fit <- cofit(cost ~ age + dose, sites, lambda = 0.5)
  expect_identical(coef(fit)[["dose"]], 0)
  expect_output(print(summary(fit)), "No standard errors")
  expect_error(vcov(fit), "penalty", class = "cofit_no_answer")
  expect_error(confint(fit), "penalty", class = "cofit_no_answer")
})

test_that("other settings reach the study", {
  fit <- cofit(cost ~ age, sites,
    constraints = "age <= 0.01", control = list(iterations = 150)
  )
  expect_equal(coef(fit)[["age"]], 0.01, tolerance = 1e-5)
  expect_identical(fit$result$settings$method$iterations, 150L)
})
