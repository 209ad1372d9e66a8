# Data frames as tables that leave the program nothing to guess.

# A level is matched before the marks of a missing value, so "NA" stays a label.
# A label that is no level is written as missing.
column_cells <- function(values, labels = NULL) {
  if (is.factor(values) || is.character(values)) {
    text <- as.character(values)
    if (is.null(labels)) labels <- unique(text[!is.na(text)])
    cells <- csv_strings(labels)[match(text, labels)]
  } else if (is.logical(values) || is.integer(values) && !is.object(values)) {
    cells <- as.character(values)
  } else if (inherits(values, "Date") && all(is_calendar_day(values))) {
    cells <- format(values, "%Y-%m-%d")
  } else {
    cells <- exact_text(values)
  }
  cells[is.na(values) | is.na(cells)] <- ""
  cells
}

is_calendar_day <- function(dates) {
  days <- as.double(dates)
  is.na(days) | (days == round(days) & abs(days) < 1e5)
}

csv_strings <- function(texts) {
  sprintf("\"%s\"", gsub("\"", "\"\"", enc2utf8(texts), fixed = TRUE))
}

# Writes `cells`, a list of columns of text, and gives the name of a site file.
write_table <- function(cells, rows, folder, stem, site = NULL) {
  # Without a column that is always filled, a row of NAs would be skipped.
  counter <- make.unique(c(names(cells), "cofit_row"))[length(cells) + 1]
  header <- paste(csv_strings(c(counter, names(cells))), collapse = ",")
  lines <- do.call(paste, c(list(seq_len(rows)), unname(cells), sep = ","))
  keys <- list(
    name = site,
    data = write_utf8(c(header, lines), folder, paste0(stem, ".csv")),
    encoding = "utf-8", delimiter = ",", decimal = ".", skip = 0,
    row_names = FALSE, totals = FALSE
  )
  write_utf8(toml_pairs(keys), folder, paste0(stem, ".toml"))
}
