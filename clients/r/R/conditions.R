# The classes of errors and warnings.

error_classes <- c(
  "cofit_failure", "cofit_bad_input", "cofit_no_answer", "cofit_refused"
)

# A signal or a crash gives a status that the program does not document.
stop_with_status <- function(status, message, result = NULL) {
  kind <- error_classes[if (status %in% seq_along(error_classes)) status else 1]
  stop(errorCondition(message,
    status = status, result = result, class = c(kind, "cofit_error")
  ))
}

stop_input <- function(format, ...) {
  stop_with_status(2L, sprintf(paste(format, collapse = " "), ...))
}

warn <- function(message) {
  warning(warningCondition(message, class = "cofit_warning"))
}

# A misspelt or unsupported argument must not pass for one that was obeyed.
refuse_dots <- function(method, ...) {
  if (...length() == 0) return(invisible())
  name <- c(...names(), "")[1]
  stop_input(
    "%s() of a cofit model does not take %s.", method,
    if (is.na(name) || name == "") "further arguments" else backticked(name)
  )
}

backticked <- function(name) paste0("`", name, "`")

quoted <- function(text) encodeString(text, quote = "\"")
