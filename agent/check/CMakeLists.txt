cofit_library(cofit_check PUBLIC cofit_common PRIVATE cofit_agent cofit_data cofit_formula
  cofit_privacy cofit_rpc cofit_table)
