add_subdirectory(source)
add_subdirectory(bytes)
add_subdirectory(text)
cofit_library(cofit_table HOT PUBLIC cofit_source PRIVATE cofit_text)
