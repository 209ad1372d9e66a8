// The keys of a site file that say where its table is, and how that is read.
#ifndef COFIT_COMMON_TABLE_KEYS_H_
#define COFIT_COMMON_TABLE_KEYS_H_

#include <string>

#include "common/site.h"
#include "common/toml_reader.h"

namespace cofit {

TableSettings ReadTableSettings(TomlTable& top, const std::string& site_path);

}  // namespace cofit

#endif  // COFIT_COMMON_TABLE_KEYS_H_
