cofit_library(cofit_linalg HOT PUBLIC Eigen3::Eigen PRIVATE cofit_common hwy::hwy)
# Highway includes this file once for each instruction set.
set_source_files_properties(kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
