# The levels that glm() would find in rbind() of the data frames.

# The rows of a frame that may be used. The program decides which are, so this
# may hold too many but never too few.
candidate_rows <- function(frame, site, needed, subset) {
  rows <- rep(TRUE, nrow(frame))
  for (column in needed) rows <- rows & !is.na(frame[[column]])
  if (is.null(subset)) return(rows)
  scope <- list2env(list(site = site), parent = baseenv())
  inside <- tryCatch(suppressWarnings(eval(subset, frame, scope)),
    error = function(error) TRUE
  )
  if (!is.logical(inside)) {
    stop_input("`subset` must be a condition, such as age > 60.")
  }
  if (length(inside) %in% c(1, nrow(frame))) rows & inside %in% TRUE else rows
}

# `values` has the column of each data frame.
pooled_labels <- function(values) {
  own <- lapply(values, function(x) {
    if (is.factor(x)) levels(x) else unique(as.character(x[!is.na(x)]))
  })
  labels <- unique(unlist(own, use.names = FALSE))
  if (is.factor(values[[1]])) labels else sort(labels, na.last = TRUE)
}

used_labels <- function(values, rows) {
  if (is.null(rows)) rows <- list(TRUE)
  used <- Map(function(x, r) as.character(unique(x[r])), values, rows)
  setdiff(unlist(used), NA)
}

# rbind() would put a level that the first site lacks at the end.
check_one_order <- function(column, values) {
  orders <- unique(lapply(values, levels))
  if (length(orders) == 1 && !is.null(orders[[1]])) return(invisible())
  stop_input(c(
    "the order of the levels of column %s matters. Make it a factor with the",
    "same levels at every site."
  ), quoted(column))
}

# enc2utf8() would spell a byte that it cannot convert as "<e9>".
check_encoding <- function(column, labels) {
  native <- labels[Encoding(labels) == "unknown"]
  if (all(validEnc(labels)) && !anyNA(iconv(native, "", "UTF-8"))) {
    return(invisible())
  }
  stop_input(
    "column %s has text in an unknown encoding. Convert it with iconv().",
    quoted(column)
  )
}

# The program ignores blanks around a cell, and takes "1.0" for "1" when it
# compares labels.
check_labels <- function(column, labels, compared) {
  check_encoding(column, labels[!is.na(labels)])
  odd <- is.na(labels) | grepl("^$|^\\h|\\h$|[[:cntrl:]]", labels, perl = TRUE)
  if (any(odd)) {
    stop_input(c(
      "column %s has the label %s. A label cannot be empty, start or end with",
      "a blank or hold a line break. Rename it, or make its cells missing."
    ), quoted(column), quoted(labels[odd][1]))
  }
  if (!compared) return(invisible())
  keys <- gsub("\\h+", " ", labels, perl = TRUE)
  numbers <- suppressWarnings(as.numeric(labels))
  truths <- match(toupper(labels), c("FALSE", "TRUE")) - 1
  numbers[is.na(numbers)] <- truths[is.na(numbers)]
  is_number <- is.finite(numbers) & abs(numbers) < 1e15 &
    !grepl("^0[0-9]|[0-9][eE][0-9]", labels)
  keys[is_number] <- exact_text(numbers[is_number])
  twin <- anyDuplicated(keys)
  if (twin == 0) return(invisible())
  stop_input(
    "column %s has the labels %s and %s, which compare as equal. Rename one.",
    quoted(column), quoted(labels[match(keys[twin], keys)]),
    quoted(labels[twin])
  )
}

# `rows` has the candidate rows of each frame, or is NULL if some site is a
# file, which may have any level.
label_levels <- function(uses, values, rows, loss) {
  column <- uses$column[1]
  response <- uses$part == "response" & uses$within %in% c("", factor_makers)
  ranked <- uses$counted | (loss == "ordinal" & response & uses$within == "")
  filled <- Filter(Negate(is.logical), values)
  if (any(ranked)) check_one_order(column, filled)
  labels <- pooled_labels(filled)
  coded <- uses$needed & uses$within %in% c("", factor_makers, "strata")
  if (any(coded) && !any(uses$counted) && !is.null(rows)) {
    labels <- labels[labels %in% used_labels(values, rows) | is.na(labels)]
  }
  check_labels(column, labels, compared = any(uses$within != ""))
  if (length(labels) >= 2) return(labels)
  if (any(coded | response)) {
    stop_input(
      "column %s has fewer than two levels in the rows used.", quoted(column)
    )
  }
  # The program wants two levels, though here they are only compared with.
  make.unique(c(labels, "other", "other"))[1:2]
}

# The program would take "Low" for the level "low", and "NA" for no label.
stated_levels <- function(uses, values, rows, stated) {
  check_labels(uses$column[1], stated, compared = any(uses$within != ""))
  # A subset also reads the rows that it leaves out.
  read <- used_labels(values, if (!"subset" %in% uses$part) rows)
  other <- setdiff(used_labels(values, rows), stated)
  if (length(other) == 0) return(union(stated, read))
  stop_input(
    "column %s has the label %s, which is not among its `levels`.",
    quoted(uses$column[1]), quoted(other[1])
  )
}

# R codes a logical predictor as a factor.
truth_levels <- function(uses) {
  as_factor <- uses$within %in% c(factor_makers, "strata") |
    (uses$part == "term" & uses$within == "")
  if (any(as_factor)) c("FALSE", "TRUE")
}
