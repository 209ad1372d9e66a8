# Made-up patients at three sites, and comparisons with R's fits to all of them.

rows <- local({
  set.seed(1)
  n <- 600
  arms <- c("placebo", "low", "high")
  rows <- data.frame(
    hospital = rep(c("east", "north", "west"), each = n / 3),
    age = runif(n, 20, 80), dose = rexp(n), years = runif(n, 1, 3),
    arm = factor(sample(arms, n, TRUE), arms),
    sex = sample(c("male", "female"), n, TRUE), smokes = runif(n) < 0.4,
    copies = sample(3, n, TRUE), ward = sample(letters[1:12], n, TRUE)
  )
  eta <- (rows$age - 50) / 50 + 0.3 * (rows$arm == "high")
  rows$visits <- rnbinom(n, size = 4, mu = rows$years * exp(eta))
  rows$cost <- rgamma(n, 5, 5 / exp(2 + eta / 2))
  rows$died <- runif(n) < plogis(eta)
  rows$time <- ceiling(rweibull(n, 1.5, 30 * exp(-eta)))
  rows$grade <- cut(eta + rlogis(n), c(-Inf, -1, 1, Inf), c("-", "+", "++"))
  rows
})

by_site <- function(rows) split(rows, rows$hospital)

sites <- by_site(rows)
tight <- glm.control(epsilon = 1e-13, maxit = 100)

expect_same_fit <- function(fit, reference, tolerance = 1e-6) {
  testthat::expect_equal(coef(fit), coef(reference), tolerance = tolerance)
  testthat::expect_equal(vcov(fit), vcov(reference), tolerance = tolerance)
}

expect_as_lm <- function(formula, rows) {
  fit <- cofit(formula, by_site(rows))
  reference <- lm(formula, rows)
  expect_same_fit(fit, reference)
  testthat::expect_equal(predict(fit, rows), predict(reference, rows))
}

expect_bad_input <- function(code, words) {
  testthat::expect_error(code, words, class = "cofit_bad_input")
}
