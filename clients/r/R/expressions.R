# R's expressions as the program's text, and the columns that they use.

function_name <- function(expression) {
  if (is.call(expression) && is.name(expression[[1]])) {
    return(as.character(expression[[1]]))
  }
  ""
}

without_namespaces <- function(expression) {
  if (!is.call(expression)) return(expression)
  if (function_name(expression) == "::") {
    known <- c("base", "stats", "splines", "survival")
    if (as.character(expression[[2]]) %in% known) return(expression[[3]])
  }
  as.call(lapply(as.list(expression), without_namespaces))
}

# The default of 15 digits would move a threshold that bquote() put in.
expression_text <- function(expression) {
  lines <- deparse(without_namespaces(expression),
    width.cutoff = 500, backtick = TRUE, control = "digits17"
  )
  paste(trimws(lines), collapse = " ")
}

# The program computes every function itself, and sees only the text.
check_expression <- function(expression, environment) {
  if (is.call(expression)) {
    check_not_redefined(function_name(expression), environment)
    lapply(as.list(expression)[-1], check_expression, environment)
  } else if (is.object(expression) && !inherits(expression, "Date")) {
    stop_input("a formula cannot hold a %s.", class(expression)[1])
  } else if (!l10n_info()[["UTF-8"]]) {
    text <- as.character(expression)
    if (any(grepl("[^ -~]", text, useBytes = TRUE))) {
      stop_input("a formula with letters outside ASCII needs a UTF-8 locale.")
    }
  }
  invisible()
}

check_not_redefined <- function(name, environment) {
  found <- if (nzchar(name)) get0(name, environment, mode = "function")
  if (is.null(found) || is.primitive(found)) return(invisible())
  if (isNamespace(environment(found)) || isS4(found)) return(invisible())
  stop_input(c(
    "cofit cannot call your own function %s(). Write it out, or add its values",
    "to the tables as a column."
  ), name)
}

factor_makers <- c("factor", "as.factor", "ordered", "as.ordered", "relevel")

# One row for each mention of a column. `within` is the function that takes it,
# and `counted` says whether the places of its levels are used as numbers.
column_uses <- function(expression, part, within = "", counted = FALSE) {
  if (is.name(expression)) {
    return(data.frame(column = as.character(expression), part, within, counted))
  }
  if (!is.call(expression)) return(NULL)
  name <- function_name(expression)
  operands <- as.list(expression)[-1]
  if (!name %in% c("(", "I", "offset")) {
    within <- name
    counted <- name == "as.numeric" || (counted && name %in% factor_makers) ||
      (name == "relevel" && any(vapply(operands, is.numeric, NA)))
  }
  do.call(rbind, lapply(operands, column_uses, part, within, counted))
}

# Whether a row is sure to be dropped if it lacks one of the columns.
needs_every_column <- function(expression) {
  forgiving <- c("is.na", "ifelse", "%in%", "pmin", "pmax", "|", "&")
  !any(all.names(expression) %in% forgiving)
}
