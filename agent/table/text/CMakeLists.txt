cofit_library(cofit_text HOT PUBLIC cofit_bytes cofit_source absl::flat_hash_map)
