cofit_library(cofit_text PUBLIC cofit_source absl::flat_hash_map)
cofit_vectorise(cofit_text)
