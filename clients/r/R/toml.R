# Writing R's values as TOML.

# Seventeen digits identify a double.
exact_text <- function(numbers) sprintf("%.17g", as.double(numbers))

toml_strings <- function(texts) {
  sprintf("\"%s\"", gsub("([\"\\\\])", "\\\\\\1", enc2utf8(texts)))
}

# I() makes an array of a single value.
toml_value <- function(value, key) {
  if (is.list(value) && !is.null(names(value))) {
    return(paste0("{", paste(toml_pairs(value), collapse = ", "), "}"))
  }
  items <- toml_items(value, key)
  if (length(items) == 1 && !inherits(value, "AsIs")) return(items)
  paste0("[", paste(items, collapse = ", "), "]")
}

toml_items <- function(value, key) {
  if (is.atomic(value) && !anyNA(value)) {
    if (is.character(value)) return(toml_strings(value))
    if (is.logical(value)) return(tolower(value))
    if (is.numeric(value)) return(tolower(exact_text(value)))
  }
  stop_input(
    "%s is no setting of cofit, or is not text, numbers or TRUE or FALSE.",
    backticked(key)
  )
}

toml_pairs <- function(values) {
  values <- values[lengths(values) > 0]
  keys <- as.character(names(values))
  sprintf("%s = %s", toml_strings(keys), unlist(Map(toml_value, values, keys)))
}
