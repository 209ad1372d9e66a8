# The function that fits a model.

cofit <- function(formula, sites = NULL, family = "gaussian", ...,
                  weights = NULL, offset = NULL, subset = NULL, cluster = NULL,
                  frequencies = NULL, link = NULL, control = list(),
                  federation = NULL, key = NULL, name = "model") {
  check_settings(...names(), ...length())
  if (is.null(sites) == is.null(federation)) {
    stop_input("give either `sites` or `federation`.")
  }
  if (is.null(federation) && !is.null(key)) {
    stop_input("`key` goes with `federation`.")
  }
  if (length(control) > 0 && (!is.list(control) || is.null(names(control)))) {
    stop_input("`control` must be a list such as list(iterations = 50).")
  }
  columns <- list(
    weights = substitute(weights), offset = substitute(offset),
    subset = substitute(subset), cluster = substitute(cluster),
    frequencies = substitute(frequencies)
  )
  settings <- c(loss_settings(family, link), list(...))
  if (!is.null(settings[["constraints"]])) {
    settings$constraints <- I(settings$constraints)
  }
  formula <- stats::as.formula(formula, parent.frame())
  model <- new_model(formula, columns, settings)
  fit <- if (is.null(federation)) {
    fit_sites(model, sites, name, control)
  } else {
    fit_federation(model, federation, key, name, control)
  }
  fit$call <- match.call()
  fit
}

check_settings <- function(names, count) {
  if (sum(!is.na(names) & names != "") < count) {
    stop_input("name every argument after `family`.")
  }
  instead <- c(data = "sites", loss = "family")
  for (name in intersect(names, names(instead))) {
    stop_input("write `%s` in place of `%s`.", instead[[name]], name)
  }
}
