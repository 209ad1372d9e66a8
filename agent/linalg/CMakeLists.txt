cofit_library(cofit_linalg PRIVATE Eigen3::Eigen)
