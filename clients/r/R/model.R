# What a call asks for, and the study file that says so.

# `columns` has the expressions of the arguments that are about each row.
new_model <- function(formula, columns, settings) {
  if (length(formula) != 3) stop_input("the formula needs a response.")
  if (!identical(getOption("contrasts")[[1]], "contr.treatment")) {
    stop_input(c(
      "cofit compares each level with the first, but options(\"contrasts\")",
      "asks for another coding. Set it to \"contr.treatment\"."
    ))
  }
  columns <- Filter(Negate(is.null), columns)
  columns <- Map(row_expression, columns, names(columns))
  if (!is.null(columns$offset)) {
    formula[[3]] <- call("+", formula[[3]], call("offset", columns$offset))
    columns$offset <- NULL
  }
  lapply(c(formula[[2]], formula[[3]], columns), check_expression,
    environment = environment(formula)
  )
  list(formula = formula, columns = columns, settings = settings)
}

row_expression <- function(value, argument) {
  if (is.language(value)) return(value)
  if (is_string(value) && nzchar(value)) {
    return(if (argument == "subset") str2lang(value) else as.name(value))
  }
  stop_input(
    "%s must be a column, or an expression in columns.", backticked(argument)
  )
}

# Sorts the formula's variables by what they are for.
formula_parts <- function(formula) {
  terms <- tryCatch(
    stats::terms(stats::as.formula(without_namespaces(formula)),
      allowDotAsName = TRUE
    ),
    error = function(error) stop_input("%s.", conditionMessage(error))
  )
  variables <- as.list(attr(terms, "variables"))[-1]
  part <- rep("removed", length(variables))
  factors <- attr(terms, "factors")
  if (length(factors) > 0) {
    alone <- rowSums(factors[, attr(terms, "order") > 1, drop = FALSE]) == 0
    is_strata <- vapply(variables, function_name, "") == "strata"
    part <- ifelse(is_strata & alone, "strata", "term")
    part[rowSums(factors) == 0] <- "removed"
  }
  part[attr(terms, "offset")] <- "offset"
  part[1] <- "response"
  stats::setNames(variables, part)
}

study_lines <- function(model, name, control) {
  columns <- model$columns
  keys <- list(formula = expression_text(model$formula))
  derive <- list()
  for (key in names(columns)) {
    if (key == "subset") {
      keys$subset <- expression_text(columns$subset)
    } else if (is.name(columns[[key]])) {
      keys[[key]] <- as.character(columns[[key]])
    } else {
      keys[[key]] <- paste0("cofit_", key)
      derive[[keys[[key]]]] <- expression_text(columns[[key]])
    }
  }
  c(
    toml_pairs(list(name = name)),
    "[data]", toml_pairs(list(derive = derive)),
    "[model]", toml_pairs(c(keys, model$settings)),
    "[method]", toml_pairs(control)
  )
}

study_place <- c("cofit-study" = "the model")

write_study <- function(model, name, control, folder) {
  write_utf8(study_lines(model, name, control), folder, "cofit-study.toml")
}
