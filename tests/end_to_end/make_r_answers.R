# Writes r_answers.json: what R makes of the pooled rows of examples/colon.
# Run it in this folder. It needs MASS, nnet, survival, sandwich, glmnet and
# jsonlite; the tests need none of them.
library(survival)
sites <- c("east", "north", "south", "west")
d <- do.call(rbind, lapply(sites, function(site) {
  cbind(read.csv(sprintf("../../examples/colon/%s.csv", site)), site = site)
}))
d$arm <- factor(d$arm, c("Obs", "Lev", "Lev+5FU"))
d$age <- as.numeric(d$age)
d$id <- paste(d$site, d$ward)
whole <- d[!is.na(d$nodes), ]
answers <- list()

note <- function(name, formula, keys, fit, estimates = coef(fit),
                 covariance = vcov(fit), fields = list()) {
  answers[[name]] <<- list(
    keys = c(list(formula = formula), keys),
    estimates = as.vector(estimates),
    covariance = as.vector(covariance),
    fields = lapply(fields, as.numeric)
  )
}

tight <- glm.control(1e-15, 200)
note_glm <- function(formula, loss, family, ...) {
  fit <- glm(as.formula(formula), family, d, control = tight, ...)
  fields <- list(deviance = fit$deviance, null_deviance = fit$null.deviance)
  if (!is.na(fit$aic)) {
    fields <- c(fields, aic = fit$aic, log_likelihood = logLik(fit))
  }
  keys <- list(loss = loss, link = family$link)
  note(paste(loss, family$link), formula, keys, fit, fields = fields)
}
for (link in c("probit", "cloglog")) {
  note_glm("status ~ arm + nodes + offset(age/99)", "binomial", binomial(link))
}
note_glm("status ~ arm + sex", "binomial", binomial("log"))
note_glm("status ~ arm + sex", "binomial", binomial("identity"))
note_glm("cbind(fold, ward) ~ arm + age", "binomial", binomial())
note_glm("cbind(fold, ward) ~ arm + age", "quasibinomial", quasibinomial())
note_glm("ward ~ arm + age", "poisson", poisson("identity"))
note_glm("ward ~ arm + offset(age/99)", "poisson", poisson("sqrt"))
note_glm("nodes ~ arm + age", "quasipoisson", quasipoisson())
note_glm("age ~ arm + sex + nodes", "gamma", Gamma("inverse"))
note_glm("age ~ arm + sex + nodes", "gamma", Gamma("identity"))
note_glm("time ~ arm + nodes", "gaussian", gaussian("log"))

formula <- "nodes ~ arm + age"
fit <- MASS::glm.nb(as.formula(formula), d, control = glm.control(1e-13, 99))
# glm.nb takes the error of theta from the step before its last.
theta <- MASS::theta.ml(fit$y, fitted(fit), limit = 99, eps = 1e-12)
note("negative-binomial", formula, list(loss = "negative-binomial"), fit,
  fields = list(
    theta = fit$theta, theta_std_error = attr(theta, "SE"), aic = fit$aic,
    deviance = fit$deviance, log_likelihood = logLik(fit)
  )
)

formula <- "status ~ arm + nodes"
fit <- glm(as.formula(formula), binomial("probit"), whole, control = tight)
note("clusters", formula,
  list(loss = "binomial", link = "probit", cluster = "ward"), fit,
  covariance = sandwich::vcovCL(fit, whole$id, type = "HC0"),
  fields = list(clusters = length(unique(whole$id)))
)

formula <- "age ~ arm * sex + I(2 * sex)"
fit <- lm(as.formula(formula), d)
note("aliased", formula, list(aliased = "drop"), fit,
  na.omit(coef(fit)), vcov(fit, complete = FALSE),
  fields = list(residual_df = fit$df.residual)
)

for (law in c("weibull", "exponential", "lognormal", "loglogistic")) {
  formula <- "Surv(time, status) ~ arm + nodes + offset(age/99)"
  fit <- survreg(as.formula(formula), d, dist = law, rel.tolerance = 1e-13)
  scale <- if (law != "exponential") log(fit$scale)
  note(law, formula, list(loss = law), fit, c(coef(fit), scale),
    fields = list(log_likelihood = logLik(fit), aic = AIC(fit))
  )
}

note_cox <- function(name, formula, keys, fit) {
  zph <- cox.zph(fit, transform = "identity")$table
  note(name, formula, c(list(loss = "cox"), keys), fit, fields = list(
    log_likelihood = fit$loglik[2], events = fit$nevent,
    concordance = fit$concordance["concordance"],
    "proportional_hazards/p_value" = zph["GLOBAL", "p"],
    "proportional_hazards/terms/0/statistic" = zph["arm", "chisq"],
    "proportional_hazards/terms/1/p_value" = zph[2, "p"]
  ))
}
exact <- coxph.control(eps = 1e-12, toler.chol = 1e-13)
for (ties in c("efron", "breslow")) {
  formula <- "Surv(ceiling(time/90), status) ~ arm + nodes + strata(site)"
  fit <- coxph(as.formula(formula), d, ties = ties, control = exact)
  note_cox(paste("cox", ties), formula, list(ties = ties), fit)
  formula <- paste(
    "Surv(floor(time * fold/700), ceiling(time/90), status) ~",
    "arm + nodes + strata(sex) + strata(site)"
  )
  fit <- coxph(as.formula(formula), d,
    weights = age, cluster = id, ties = ties, control = exact
  )
  keys <- list(ties = ties, weights = "age", cluster = "ward")
  note_cox(paste("late entry", ties), formula, keys, fit)
}

x <- model.matrix(~ arm * nodes + age + sex, whole)[, -1]
path <- glmnet::glmnet(x, whole$status, "binomial")$lambda
cv <- glmnet::cv.glmnet(x, whole$status,
  family = "binomial", foldid = whole$fold, lambda = path, thresh = 1e-16
)
note("cross-validation", "status ~ arm * nodes + age + sex",
  list(loss = "logistic", lambda = "cv", folds = "fold"), NULL,
  coef(cv, "lambda.min"), numeric(),
  fields = list(
    "settings/model/lambda" = cv$lambda.min,
    "cross_validation/deviance/15" = cv$cvm[16]
  )
)

lines <- vapply(answers, jsonlite::toJSON, "",
  auto_unbox = TRUE, digits = I(11)
)
lines <- paste0('"', names(lines), '": ', lines, collapse = ",\n")
writeLines(c("{", lines, "}"), "r_answers.json")
