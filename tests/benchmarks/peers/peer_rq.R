# Exact median regression on pooled tables. Arguments: read.csv|fread TABLE...
arguments <- commandArgs(trailingOnly = TRUE)
tables <- arguments[-1]
suppressPackageStartupMessages(library(quantreg))
if (arguments[1] == "fread") {
  data.table::setDTthreads(percent = 100)
  read_all <- function() {
    data.table::rbindlist(lapply(tables, data.table::fread))
  }
} else {
  read_all <- function() {
    do.call(rbind, lapply(tables, read.csv, colClasses = "numeric"))
  }
}
set.seed(1) # pfn starts from a random subsample.

start <- proc.time()[["elapsed"]]
fit <- rq(y ~ ., tau = 0.5, data = read_all(), method = "pfn")
seconds <- proc.time()[["elapsed"]] - start
estimates <- paste(sprintf("%.17g", coef(fit)), collapse = ", ")
cat(sprintf('{"seconds": %f, "estimates": [%s]}\n', seconds, estimates))
