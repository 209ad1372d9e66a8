library(survival)
rows$site <- rows$hospital

test_that("Cox's model is coxph's", {
  formula <- Surv(time, died) ~ age + arm + strata(sex) + strata(site)
  fit <- cofit(formula, sites, "cox", ties = "breslow")
  reference <- coxph(formula, rows, ties = "breslow")
  expect_same_fit(fit, reference)
  expect_equal(BIC(fit), BIC(reference))
  expect_equal(
    predict(fit, rows[c("age", "arm")], "risk"),
    predict(reference, rows, "risk", reference = "zero"),
    tolerance = 1e-6
  )
})

test_that("a cluster lies within a site, and a table may name its site", {
  formula <- Surv(time, died) ~ age + strata(site)
  # As numbers, some of these labels would be equal.
  rows$ward <- paste0("1.", match(rows$ward, letters))
  expect_warning(fit <- cofit(formula, by_site(rows), "cox", cluster = ward),
    "at several sites",
    class = "cofit_warning"
  )
  expect_same_fit(fit, coxph(formula, rows, cluster = paste(site, ward)))
})

test_that("a parametric survival model is survreg's", {
  formula <- survival::Surv(time, died) ~ age + arm
  fit <- cofit(formula, sites, "weibull")
  reference <- survreg(formula, rows)
  expect_equal(coef(fit),
    c(coef(reference), "Log(scale)" = log(reference$scale)),
    tolerance = 1e-6
  )
  expect_equal(vcov(fit), vcov(reference), tolerance = 1e-6)
  expect_equal(predict(fit, rows), predict(reference, rows), tolerance = 1e-6)
})

test_that("the negative binomial is glm.nb's", {
  fit <- cofit(visits ~ age + arm, sites, "negative-binomial")
  reference <- MASS::glm.nb(visits ~ age + arm, rows)
  expect_same_fit(fit, reference, tolerance = 1e-5)
  expect_equal(AIC(fit), AIC(reference))
})

test_that("an ordinal model is polr's", {
  rows$grade <- as.ordered(rows$grade)
  fit <- cofit(grade ~ age + arm, by_site(rows), "ordinal", link = "probit")
  reference <- MASS::polr(grade ~ age + arm, rows,
    method = "probit", control = list(reltol = 1e-14)
  )
  expect_equal(coef(fit), c(coef(reference), reference$zeta), tolerance = 1e-5)
  expect_equal(predict(fit, rows, "probs"), predict(reference, rows, "probs"),
    tolerance = 1e-5
  )
  expect_identical(predict(fit, rows), predict(reference, rows))
})

test_that("a multinomial model is multinom's", {
  fit <- cofit(grade ~ age + sex, sites, "multinomial")
  reference <- nnet::multinom(grade ~ age + sex, rows,
    trace = FALSE, reltol = 1e-14, Hess = TRUE
  )
  expect_equal(unname(coef(fit)), c(t(coef(reference))), tolerance = 1e-5)
  expect_equal(vcov(fit), vcov(reference), tolerance = 1e-5)
  rows$age[2] <- NA
  expect_identical(predict(fit, rows), predict(reference, rows))
})
