with_federation(sites, c("visits", "age", "arm", "years"), function(file) {
  test_that("a federation gives glm's fit, also when it is fetched later", {
    formula <- visits ~ decades + arm + offset(log(years))
    key <- file.path(dirname(file), "ana.key")
    said <- capture_messages(
      fit <- cofit(formula, family = poisson, federation = file, key = key)
    )
    expect_match(said[1], substr(fit$id, 1, 12))
    pooled <- transform(rows, decades = age / 10)
    reference <- glm(formula, poisson, pooled, control = tight)
    expect_same_fit(fit, reference)

    fetched <- cofit_fetch(file, substr(fit$id, 1, 12))
    expect_identical(coef(fetched), coef(fit))
    expect_equal(predict(fetched, rows), predict(reference, pooled))
  })

  test_that("a site's refusal has its class", {
    expect_error(suppressMessages(cofit(cost ~ age, federation = file)),
      "refuse",
      class = "cofit_refused"
    )
  })
})
