# A fitted model, and R's usual questions about it.

new_fit <- function(lines, formula = NULL) {
  result <- parse_result(lines)
  if (!identical(result[["format"]], 1L)) {
    stop_with_status(1L, "this package cannot read that cofit's results.")
  }
  text <- result$settings[["model"]][["formula"]]
  if (is.null(text)) {
    stop_input("the study is not a single regression. Use `cofit fetch`.")
  }
  if (is.null(formula)) formula <- stats::as.formula(text, globalenv())
  names <- coefficient_names(result, formula)
  estimates <- as.double(result$coefficients$estimate)
  structure(class = "cofit", list(
    coefficients = stats::setNames(estimates, names),
    deviance = result[["deviance"]], null.deviance = result[["null_deviance"]],
    df.residual = result[["residual_df"]], formula = formula, result = result,
    json = lines
  ))
}

standard_errors <- function(fit) {
  errors <- fit$result$coefficients[["std_error"]]
  if (!is.null(errors)) return(errors)
  stop_with_status(3L, paste(
    "the model has no standard errors:", fit$result[["no_inference"]]
  ))
}

vcov.cofit <- function(object, ...) {
  standard_errors(object)
  covariance <- object$result[["covariance"]]
  if (is.null(covariance)) {
    stop_with_status(3L, "cofit keeps no covariance past 2,000 coefficients.")
  }
  names <- names(coef(object))
  matrix(as.double(covariance), length(names), dimnames = list(names, names))
}

confint.cofit <- function(object, parm, level = 0.95, ...) {
  refuse_dots("confint", ...)
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    stop_input("`level` must be a number between 0 and 1.")
  }
  errors <- standard_errors(object)
  tails <- c(1 - level, 1 + level) / 2
  df <- if (object$result[["test"]] == "t") object$df.residual else Inf
  bounds <- coef(object) + errors %o% stats::qt(tails, df)
  percents <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(bounds) <- list(names(coef(object)), paste(percents, "%"))
  if (missing(parm)) return(bounds)
  known <- if (is.character(parm)) parm %in% rownames(bounds) else TRUE
  if (!all(known)) {
    stop_input("there is no coefficient %s.", quoted(parm[!known][1]))
  }
  bounds[parm, , drop = FALSE]
}

# As for coxph(), the size of a Cox model's sample is its number of events.
nobs.cofit <- function(object, ...) {
  is_cox <- object$result$settings$model$loss == "cox"
  object$result[[if (is_cox) "events" else "rows"]]
}

logLik.cofit <- function(object, ...) {
  refuse_dots("logLik", ...)
  value <- c(object$result[["log_likelihood"]], NA_real_)[1]
  # The AIC counts a dispersion or a theta too. With a penalty there is none.
  df <- round(c(object$result[["aic"]], NA)[1] / 2 + value)
  structure(value, df = df, nobs = nobs(object), class = "logLik")
}

# The default methods would give NULL.
fitted.cofit <- function(object, ...) {
  stop_input("a cofit model keeps no rows. Use predict() with `newdata`.")
}

residuals.cofit <- fitted.cofit
