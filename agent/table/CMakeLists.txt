add_subdirectory(source)
add_subdirectory(text)
cofit_library(cofit_table PUBLIC cofit_source PRIVATE cofit_text)
cofit_vectorise(cofit_table)
