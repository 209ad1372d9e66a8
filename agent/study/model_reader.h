// The keys of a model, and of the data that models share.
#ifndef COFIT_AGENT_STUDY_MODEL_READER_H_
#define COFIT_AGENT_STUDY_MODEL_READER_H_

#include "common/error.h"
#include "common/study.h"
#include "common/toml_reader.h"

namespace cofit {

inline constexpr Range kPositive = {[](double x) { return x > 0; }, "above 0"};
inline constexpr Range kNotNegative = {[](double x) { return x >= 0; }, "0 or more"};
inline constexpr Range kFraction = {[](double x) { return x >= 0 && x <= 1; }, "from 0 to 1"};
inline constexpr Range kCount = {[](double x) { return x >= 1 && x <= 1e15; }, "from 1 to 1e15"};

template <typename Enum>
void ReadChoice(TomlTable& table, const std::string& key,
                absl::StatusOr<Enum> (*parse)(std::string_view), Enum& out) {
  std::string name;
  table.ReadChecked(key, name, [&](const std::string& text) -> absl::Status {
    ASSIGN_OR_RETURN(out, parse(text));
    return absl::OkStatus();
  });
}

// Of [data].
void ReadData(TomlTable& table, ModelSettings& model);
// `levels` and `subset`, which [data] and a model both have.
void ReadRows(TomlTable& table, ModelSettings& model);
// Adds the keys of [model], or of an analysis that is a model.
void ReadModel(TomlTable& table, ModelSettings& model);
void ReadFolds(TomlTable& table, CrossValidationSettings& settings);
void ReadColumnName(TomlTable& table, const std::string& key, std::string& out);

// The study's [[analysis]] tables.
std::vector<AnalysisSettings> ReadAnalyses(const std::vector<TomlTable*>& tables);

}  // namespace cofit

#endif  // COFIT_AGENT_STUDY_MODEL_READER_H_
