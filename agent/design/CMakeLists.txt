cofit_library(cofit_design HOT PUBLIC cofit_family cofit_formula cofit_table PRIVATE absl::flat_hash_set)
