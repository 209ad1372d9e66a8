cofit_library(cofit_linalg PRIVATE Eigen3::Eigen hwy::hwy)
cofit_vectorise(cofit_linalg)
