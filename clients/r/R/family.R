# From R's families to the program's losses.

glm_losses <- c(
  gaussian = "squared", binomial = "logistic", poisson = "poisson",
  Gamma = "gamma", quasibinomial = "quasibinomial",
  quasipoisson = "quasipoisson"
)
class_losses <- c("ordinal", "multinomial")
lifetime_losses <- c("weibull", "exponential", "lognormal", "loglogistic")

loss_settings <- function(family, link) {
  if (is_string(family)) {
    if (!family %in% names(glm_losses)) return(list(loss = family, link = link))
    # As in glm(), "Gamma" has R's default link and not the program's.
    if (is.null(link)) link <- getExportedValue("stats", family)()$link
    return(list(loss = glm_losses[[family]], link = link))
  }
  if (is.function(family)) family <- family()
  if (!inherits(family, "family") || !family$family %in% names(glm_losses)) {
    stop_input(c(
      "`family` must be one of R's families %s, or the name of a loss, such",
      "as \"negative-binomial\" or \"cox\"."
    ), toString(names(glm_losses)))
  }
  if (!is.null(link)) {
    stop_input("give the link inside the family, as in binomial(\"probit\").")
  }
  list(loss = glm_losses[[family$family]], link = family$link)
}
