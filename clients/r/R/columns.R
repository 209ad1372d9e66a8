# The columns that a model takes from data frames, and the faults in them that
# the program could not see once they are text.

# Every mention of a column in the model, as column_uses() gives them.
model_uses <- function(model) {
  parts <- c(formula_parts(model$formula), model$columns)
  folds <- model$settings[["folds"]]
  if (is_string(folds)) parts$folds <- as.name(folds)
  uses <- Map(function(expression, part) {
    use <- column_uses(expression, part)
    needed <- !part %in% c("subset", "removed", "folds")
    needed <- needed && needs_every_column(expression)
    if (!is.null(use)) cbind(use, needed)
  }, parts, names(parts))
  do.call(rbind, unname(uses))
}

# R gives a column with no values the type logical, whatever it was meant for.
is_blank <- function(values) is.logical(values) && all(is.na(values))

column_kind <- function(values, column, place) {
  plain <- c("AsIs", "labelled", "numeric", "integer", "character")
  classes <- setdiff(oldClass(values), plain)
  if (is.factor(values)) return("label")
  if (inherits(values, "Date")) return("date")
  if (is_blank(values)) return("empty")
  kinds <- c(character = "label", numeric = "number", logical = "truth")
  kind <- unname(kinds[mode(values)])
  if (length(classes) == 0 && NCOL(values) == 1 && !is.na(kind)) return(kind)
  stop_input(c(
    "%s: column %s is of class %s. Make it numeric, logical, character, a",
    "factor or a Date."
  ), place, quoted(column), c(classes, class(values))[1])
}

# `places` names the frames in errors.
common_kind <- function(column, frames, places) {
  kinds <- unlist(Map(function(frame, place) {
    count <- sum(names(frame) == column)
    if (count > 1) {
      stop_input("%s: two columns are called %s.", place, quoted(column))
    }
    if (count == 0) {
      stop_input(c(
        "%s: there is no column %s. cofit takes variables only from the",
        "tables. To use a value of yours, put it in with bquote()."
      ), place, quoted(column))
    }
    column_kind(frame[[column]], column, place)
  }, frames, places))
  known <- which(kinds != "empty" & !duplicated(kinds))
  if (length(known) > 1) {
    stop_input(
      "column %s holds %ss at %s, but %ss at %s. Give it one type.",
      quoted(column), kinds[known[1]], places[known[1]], kinds[known[2]],
      places[known[2]]
    )
  }
  c(kinds[known], "empty")[[1]]
}

# R would refuse most of these too, but the program would read "2" as a number.
check_label_uses <- function(uses, is_factor, loss) {
  takers <- c(
    "==", "!=", "%in%", "is.na", "strata", "Surv", factor_makers,
    if (is_factor) "as.numeric"
  )
  of_classes <- loss %in% c("logistic", "quasibinomial", class_losses)
  parts <- c("term", "cluster", "removed", if (of_classes) "response")
  bare <- uses$within == ""
  wrong <- uses[ifelse(bare, !uses$part %in% parts, !uses$within %in% takers), ]
  if (nrow(wrong) == 0) return(invisible())
  stop_input(
    "column %s holds labels, which cannot stand %s. Convert it first.",
    quoted(wrong$column[1]),
    if (wrong$within[1] == "") {
      paste("as the", wrong$part[1])
    } else {
      paste("in", backticked(wrong$within[1]))
    }
  )
}

check_contrasts <- function(uses, values) {
  coded <- uses$part == "term" & !uses$counted &
    uses$within %in% c("", factor_makers)
  has_own <- function(x) is.ordered(x) || !is.null(attr(x, "contrasts"))
  if (!any(coded) || !any(vapply(values, has_own, NA))) return(invisible())
  stop_input(c(
    "column %s is ordered or has contrasts of its own, but cofit can only",
    "compare each level with the first. For that, replace the column by",
    "factor(x, ordered = FALSE) in the data frames."
  ), quoted(uses$column[1]))
}

# R numbers the levels of all rows, and the program those of the rows it uses.
check_counted <- function(uses, is_factor, declared) {
  counted <- uses[uses$counted, ]
  direct <- if (is_factor) {
    counted$within %in% c("as.numeric", "relevel")
  } else {
    counted$within == "as.numeric" & !declared
  }
  if (all(direct)) return(invisible())
  stop_input(c(
    "cofit may number the levels of column %s otherwise than R does. Add the",
    "numbers, or the factor, to the data frames as a column of its own."
  ), quoted(uses$column[1]))
}
