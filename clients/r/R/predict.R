# Scoring new rows.

# The types of each kind of model, with R's default first, and the column of
# the program's output that each one is.
prediction_types <- function(loss) {
  if (loss == "cox") {
    c(lp = "link", risk = "prediction", link = "link", response = "prediction")
  } else if (loss %in% lifetime_losses) {
    c(response = "prediction", lp = "link", linear = "link", link = "link")
  } else if (loss %in% class_losses) {
    c(class = "class", probs = "probs", link = if (loss == "ordinal") "link")
  } else {
    c(link = "link", response = "prediction")
  }
}

predict.cofit <- function(object, newdata, type = NULL, ...) {
  refuse_dots("predict", ...)
  if (missing(newdata) || !is.data.frame(newdata)) {
    stop_input("a cofit model keeps no rows. Give a data frame as `newdata`.")
  }
  types <- prediction_types(object$result$settings$model$loss)
  chosen <- if (is.null(type)) 1 else pmatch(type, names(types))
  if (length(chosen) != 1 || is.na(chosen)) {
    stop_input("`type` must be one of %s.", toString(quoted(names(types))))
  }
  scores <- score_rows(object, newdata)
  rows <- row.names(newdata)
  if (types[[chosen]] %in% names(scores)) {
    return(stats::setNames(exact_numbers(scores[[types[[chosen]]]]), rows))
  }
  chances <- scores[startsWith(names(scores), "p[")]
  classes <- substr(names(chances), 3, nchar(names(chances)) - 1)
  chances <- matrix(exact_numbers(unlist(chances, use.names = FALSE)),
    ncol = length(classes), dimnames = list(rows, classes)
  )
  if (types[[chosen]] == "probs") return(chances)
  factor(classes[max.col(chances, "first")], classes)
}

# as.numeric() can be a unit in the last place off, and the JSON reader is not.
exact_numbers <- function(cells) {
  cells[cells == ""] <- "null"
  array <- sprintf("[%s]", paste(cells, collapse = ","))
  as.double(unlist(parse_result(array)))
}

# Gives the columns that the program adds, as text.
score_rows <- function(fit, newdata) {
  columns <- intersect(predictor_columns(fit), names(newdata))
  cells <- sapply(columns, new_cells, fit, newdata, simplify = FALSE)
  places <- c("cofit-newdata" = "newdata", "cofit-result" = "the model")
  lines <- with_private_folder(function(folder) {
    result <- write_utf8(fit$json, folder, "cofit-result.json")
    table <- write_table(cells, nrow(newdata), folder, "cofit-newdata")
    # They repeat what the fit warned of, and count the NAs that R shows.
    suppressWarnings(
      run_program(c("predict", result, table), folder, places), "cofit_warning"
    )
  })
  scores <- utils::read.csv(
    text = lines, colClasses = "character", na.strings = character(),
    check.names = FALSE, encoding = "UTF-8"
  )
  if (!identical(scores[[1]], as.character(seq_len(nrow(newdata))))) {
    stop_with_status(1L, "the predictions do not line up with `newdata`.")
  }
  scores <- scores[-seq_len(length(cells) + 1)]
  stats::setNames(scores, sub("^(new_)+", "", names(scores)))
}

predictor_columns <- function(fit) {
  model <- fit$result$settings$model
  parts <- formula_parts(fit$formula)
  parts <- parts[names(parts) %in% c("term", "offset")]
  columns <- unlist(lapply(parts, all.vars))
  if ("." %in% columns) {
    labels <- unlist(model[["levels"]])
    pieces <- lapply(fit$result$coefficients$term, term_pieces, labels)
    variables <- lapply(unlist(pieces, recursive = FALSE), `[[`, "variable")
    columns <- c(columns, gsub("^`|`$", "", unlist(variables)))
  }
  derived <- model[["derive"]]
  while (length(found <- intersect(names(derived), columns)) > 0) {
    inputs <- all.vars(str2expression(unlist(derived[found])))
    columns <- c(setdiff(columns, found), inputs)
    derived[found] <- NULL
  }
  unique(columns)
}

new_cells <- function(column, fit, newdata) {
  kind <- common_kind(column, list(newdata), "newdata")
  fitted_kind <- c(fit$kinds, "empty")[match(
    column, names(fit$kinds), length(fit$kinds) + 1
  )]
  if (kind != fitted_kind && !"empty" %in% c(kind, fitted_kind)) {
    stop_input(
      "newdata: column %s holds %ss, but the model was fitted to %ss.",
      quoted(column), kind, fitted_kind
    )
  }
  values <- newdata[[column]]
  levels <- fit$result$settings$model[["levels"]][[column]]
  unknown <- if (kind == "label" && !is.null(levels)) {
    which(!is.na(values) & !as.character(values) %in% levels)
  }
  if (length(unknown) > 0) {
    stop_input(
      "newdata, row %d: %s is not a level of column %s. The levels are %s.",
      unknown[1], quoted(as.character(values[unknown[1]])), quoted(column),
      toString(quoted(levels), width = 200)
    )
  }
  column_cells(values)
}
