# Asking a standing federation.

analyst_arguments <- function(federation, key) {
  c(
    existing_path(federation, "`federation`"),
    if (!is.null(key)) c("--key", existing_path(key, "`key`"))
  )
}

# The id comes first, so that the analyst has it if R is interrupted.
fit_federation <- function(model, federation, key, name, control) {
  analyst <- analyst_arguments(federation, key)
  id <- with_private_folder(function(folder) {
    study <- write_study(model, name, control, folder)
    run_program(c("submit", analyst, study, "--detach"), folder, study_place)
  })
  message(sprintf("study %.12s: proposed", id))
  fetch_fit(analyst, id, model$formula)
}

fetch_fit <- function(analyst, id, formula = NULL) {
  lines <- with_private_folder(function(folder) {
    run_program(c("fetch", analyst, id, "--wait", "--json"), folder)
  })
  fit <- new_fit(lines, formula)
  fit$id <- id
  fit
}

cofit_fetch <- function(federation, id, key = NULL) {
  if (!is_string(id) || !grepl("^[0-9a-f]+$", id)) {
    stop_input("`id` must be the id of a study, such as \"61ed7b9a5626\".")
  }
  fit <- fetch_fit(analyst_arguments(federation, key), id)
  fit$call <- match.call()
  fit
}
