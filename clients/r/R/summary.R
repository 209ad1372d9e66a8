# Printing a fitted model.

print_heading <- function(call, result) {
  model <- result$settings$model
  link <- if (!is.null(model[["link"]])) sprintf(", %s link", model[["link"]])
  cat("Call:", deparse(call, nlines = 10), "", sep = "\n")
  cat("Loss: ", model$loss, link, "\n", sep = "")
  cat("Rows: ", format(result[["rows"]], scientific = FALSE), " at ",
    toString(result$members, width = 60), "\n\nCoefficients:\n",
    sep = ""
  )
}

print.cofit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x$call, x$result)
  print(coef(x), digits = digits)
  invisible(x)
}

summary.cofit <- function(object, ...) {
  refuse_dots("summary", ...)
  result <- object$result
  table <- cbind(Estimate = coef(object))
  test <- result[["test"]]
  if (!is.null(test)) {
    inference <- result$coefficients[c("std_error", "statistic", "p_value")]
    table <- cbind(table, as.matrix(inference))
    colnames(table)[-1] <- c(
      "Std. Error", paste(test, "value"), sprintf("Pr(>|%s|)", test)
    )
  }
  structure(
    list(call = object$call, coefficients = table, result = result),
    class = "summary.cofit"
  )
}

measure_titles <- c(
  events = "Events", clusters = "Clusters", null_deviance = "Null deviance",
  deviance = "Residual deviance", residual_df = "Residual degrees of freedom",
  dispersion = "Dispersion", theta = "Theta", r_squared = "R-squared",
  log_likelihood = "Log-likelihood", aic = "AIC", concordance = "Concordance"
)

print.summary.cofit <- function(x, digits = max(3, getOption("digits") - 3),
                                ...) {
  result <- x$result
  print_heading(x$call, result)
  if (is.null(result[["test"]])) {
    print(x$coefficients, digits = digits)
    cat("No standard errors: ", result[["no_inference"]], "\n", sep = "")
  } else {
    stats::printCoefmat(x$coefficients, digits = digits, ...)
  }
  measures <- unlist(result[intersect(names(measure_titles), names(result))])
  values <- vapply(measures, format, "", digits = digits + 1)
  lines <- c(
    sprintf("%s: %s", measure_titles[names(measures)], values),
    sprintf("Warning: %s", result[["warnings"]])
  )
  cat("", lines, sep = "\n")
  invisible(x)
}
