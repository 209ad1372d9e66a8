cofit_library(cofit_paper PUBLIC cofit_analysis PRIVATE cofit_plot absl::strings)
# Each example names its own sizes as the paper does.
set_source_files_properties(sparse_regression.cc two_boxes.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
