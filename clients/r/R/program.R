# Finding and running the program.

find_program <- function() {
  named <- getOption("cofit.program", Sys.getenv("COFIT"))
  path <- Sys.which(if (nzchar(named)) path.expand(named) else "cofit")
  if (nzchar(path)) return(normalizePath(path))
  stop_with_status(1L, paste(
    if (nzchar(named)) paste(quoted(named), "is not a program."),
    "Put cofit on the PATH, or give its path in options(cofit.program = )",
    "or the variable COFIT."
  ))
}

# Rows pass through the folder, so only its owner may enter it.
with_private_folder <- function(work) {
  folder <- tempfile("cofit", tempdir(check = TRUE))
  if (!dir.create(folder, mode = "0700")) {
    stop_with_status(1L, paste("cannot make the folder", folder))
  }
  on.exit(unlink(folder, recursive = TRUE))
  work(folder)
}

# A full disk is only a warning to R, and would leave a shorter table.
write_utf8 <- function(lines, folder, name) {
  path <- file.path(folder, name)
  lines <- enc2utf8(lines)
  writeLines(lines, path, useBytes = TRUE)
  if (file.size(path) != sum(nchar(lines, "bytes") + 1)) {
    stop_with_status(1L, paste("cannot write all of a file in", tempdir()))
  }
  name
}

existing_path <- function(path, what) {
  if (!is_string(path) || !file.exists(path)) {
    stop_input("%s must be the path of a file that exists.", what)
  }
  # A link is not followed, since its own name may name a site.
  file.path(normalizePath(dirname(path)), basename(path))
}

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

# Gives the lines of standard output. `places` says what to call the temporary
# files, by their names, in the program's messages.
run_program <- function(arguments, folder, places = character()) {
  output <- file.path(folder, "output")
  done <- processx::run(find_program(), arguments,
    wd = folder, stdout = output, error_on_status = FALSE, encoding = "UTF-8",
    env = c("current", COFIT_LOG = "warning", COFIT_LOG_FORMAT = "text"),
    stderr_line_callback = function(line, process) {
      if (grepl("^study [0-9a-f]{12}: ", line)) message(line)
    }
  )
  lines <- readLines(output, encoding = "UTF-8")
  log <- name_places(done$stderr, places)
  lapply(log_entries(log, "warning"), pass_on)
  if (identical(done$status, 0L)) return(lines)
  cause <- c(
    log_entries(log, "cofit"),
    sprintf("cofit ended with status %d. %s", done$status, log)
  )
  result <- tryCatch(parse_result(lines), error = function(error) NULL)
  stop_with_status(done$status, cause[1], result)
}

# Advice for a later run between organisations casts no doubt on this one.
pass_on <- function(text) {
  advice <- "^(levels were taken from|between organisations, )"
  if (grepl(advice, text)) message(text) else warn(text)
}

# An entry starts with its label, and may go on for more lines.
log_entries <- function(log, label) {
  start <- "\n(?=(warning|error|cofit|study [0-9a-f]{12}): )"
  entries <- strsplit(log, start, perl = TRUE)[[1]]
  prefix <- paste0(label, ": ")
  trimws(substring(entries[startsWith(entries, prefix)], nchar(prefix) + 1))
}

name_places <- function(log, places) {
  found <- gregexpr("cofit-[a-z0-9]+\\.(csv|toml|json)(:[0-9]+)*", log)
  regmatches(log, found) <- lapply(regmatches(log, found), function(mentions) {
    vapply(strsplit(mentions, ":", fixed = TRUE), name_place, "", places)
  })
  log
}

name_place <- function(parts, places) {
  place <- places[sub("\\..*", "", parts[1])]
  if (is.na(place)) return(paste(parts, collapse = ":"))
  if (length(parts) == 1 || !endsWith(parts[1], ".csv")) return(place)
  sprintf("%s, row %.0f", place, as.numeric(parts[2]) - 1)
}

parse_result <- function(lines) {
  jsonlite::parse_json(paste(lines, collapse = "\n"), simplifyVector = TRUE)
}
