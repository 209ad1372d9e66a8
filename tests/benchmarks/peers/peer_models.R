# A model of the pooled tables, read with fread.
# Arguments: coxph|glm.nb TABLE...
arguments <- commandArgs(trailingOnly = TRUE)
library(survival)
invisible(loadNamespace("MASS"))
data.table::setDTthreads(percent = 100)

start <- proc.time()[["elapsed"]]
tables <- lapply(arguments[-1], data.table::fread)
rows <- data.table::rbindlist(tables, idcol = "site")
terms <- grep("^x", names(rows), value = TRUE)
if (arguments[1] == "coxph") {
  fit <- coxph(reformulate(c(terms, "strata(site)"), "Surv(time, y)"), rows)
} else {
  fit <- MASS::glm.nb(reformulate(terms, "y"), rows)
}
seconds <- proc.time()[["elapsed"]] - start
estimates <- paste(sprintf("%.17g", coef(fit)), collapse = ", ")
cat(sprintf('{"seconds": %f, "estimates": [%s]}\n', seconds, estimates))
