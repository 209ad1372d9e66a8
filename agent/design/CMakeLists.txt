cofit_library(cofit_design PUBLIC cofit_family cofit_formula cofit_table PRIVATE absl::flat_hash_set)
cofit_vectorise(cofit_design)
