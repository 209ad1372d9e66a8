# From the program's names of coefficients to R's.

# `formula` is the caller's, whose spelling of each variable R would keep.
coefficient_names <- function(result, formula) {
  model <- result$settings$model
  terms <- result$coefficients$term
  variables <- as.list(attr(
    stats::terms(formula, allowDotAsName = TRUE), "variables"
  ))[-1]
  spellings <- stats::setNames(
    vapply(variables, r_spelling, ""), vapply(variables, expression_text, "")
  )
  labels <- unlist(model[["levels"]], use.names = FALSE)
  # Thresholds such as "low|high" come last, and have R's names already.
  last <- length(terms)
  slopes <- if (model$loss == "ordinal") count_slopes(terms) else last
  terms[seq_len(slopes)] <- vapply(terms[seq_len(slopes)], function(term) {
    pieces <- term_pieces(term, labels)
    names <- vapply(pieces, piece_name, "", spellings)
    if (model$loss == "multinomial") names[1] <- pieces[[1]]$level
    paste(names, collapse = ":")
  }, "")
  if (model$loss %in% setdiff(lifetime_losses, "exponential")) {
    terms[last] <- "Log(scale)"
  }
  terms
}

r_spelling <- function(expression) {
  deparse1(expression, backtick = TRUE, control = NULL)
}

# Splits "g[a]:log(x)" into variables, each with its level if it has one.
term_pieces <- function(term, labels) {
  quoted <- "`[^`]*`|\"(?:[^\"\\\\]|\\\\.)*\""
  variable <- sprintf("^(?:%1$s|(\\((?:%1$s|(?1)|[^()])*+\\))|[^[:(])*", quoted)
  pieces <- list()
  while (nzchar(term)) {
    size <- attr(regexpr(variable, term, perl = TRUE), "match.length")
    rest <- substring(term, size + 1)
    level <- leading_level(rest, labels)
    piece <- list(variable = substr(term, 1, size), level = level)
    pieces <- c(pieces, list(piece))
    term <- substring(rest, if (is.null(level)) 2 else nchar(level) + 4)
  }
  pieces
}

# A label may hold "]:" itself, so the longest known one that fits is taken.
leading_level <- function(text, labels) {
  if (!startsWith(text, "[")) return(NULL)
  text <- paste0(text, ":")
  known <- labels[startsWith(text, sprintf("[%s]:", labels))]
  if (length(known) > 0) return(known[which.max(nchar(known))])
  substr(text, 2, regexpr("]:", text, fixed = TRUE) - 1)
}

piece_name <- function(piece, spellings) {
  if (piece$variable == "intercept") return("(Intercept)")
  variable <- tryCatch(str2lang(piece$variable), error = function(error) NULL)
  if (is.null(variable)) return(paste0(piece$variable, piece$level))
  spelling <- spellings[expression_text(variable)]
  if (is.na(spelling)) spelling <- r_spelling(variable)
  if (is.null(piece$level) && is_condition(variable)) piece$level <- "TRUE"
  paste0(spelling, piece$level)
}

is_condition <- function(expression) {
  name <- function_name(expression)
  if (name %in% c("I", "(")) return(is_condition(expression[[2]]))
  if (name == "ifelse") {
    return(all(vapply(as.list(expression)[3:4], is_condition, NA)))
  }
  is.logical(expression) || name %in% condition_makers
}

condition_makers <- c(
  "<", "<=", ">", ">=", "==", "!=", "&", "|", "!", "%in%", "is.na"
)

# A slope's name starts with a variable, and has "|" only in brackets or quotes.
count_slopes <- function(terms) {
  nested <- "`[^`]*`|\"[^\"]*\"|(\\((?:(?1)|[^()])*+\\))|\\[.*?\\](?=:|$)"
  bare <- gsub(nested, "", terms, perl = TRUE)
  is_slope <- !grepl("|", bare, fixed = TRUE) & grepl("^[[:alpha:].`]", terms)
  sum(cumprod(is_slope))
}
