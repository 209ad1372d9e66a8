#include "agent/design/site_columns.h"

#include <deque>

#include "agent/design/input_scan.h"
#include "agent/table/formats.h"
#include "agent/table/source/spelling.h"
#include "agent/table/text/decoder.h"
#include "common/error.h"

namespace cofit {
namespace {

struct SiteColumn {
  Variable variable;
  std::vector<ColumnSpec> inputs;  // Of the file, one for each of the variable's.
};

using SiteColumns = std::map<int, SiteColumn>;  // By place.

class DerivingReader : public BatchReader {
 public:
  DerivingReader(ColumnSource& file, const SiteColumns& derived,
                 std::span<const ColumnSpec> specs) {
    for (const ColumnSpec& spec : specs) {
      Slot& slot = slots_.emplace_back(Slot{read_.size()});
      const auto column = derived.find(spec.place);
      if (column == derived.end()) {
        read_.push_back(spec);
        continue;
      }
      slot.variable = &column->second.variable;
      slot.decoder.emplace(spec, ColumnRules{{.decimal = '.', .dates = true}});
      read_.insert(read_.end(), column->second.inputs.begin(), column->second.inputs.end());
    }
    file_ = file.NewReader(read_);
  }

  absl::StatusOr<bool> Fetch() override { return file_->Fetch(); }

  void Decode(Batch& batch) override {
    file_->Decode(own_);
    batch.lines = own_.lines;
    batch.fault = own_.fault;
    batch.columns.resize(slots_.size());
    for (size_t k = 0; k < slots_.size(); ++k)
      slots_[k].decoder ? Derive(slots_[k], batch.columns[k])
                        : std::swap(batch.columns[k], own_.columns[slots_[k].first]);
  }

 private:
  struct Slot {
    size_t first;  // Of the columns that it reads.
    const Variable* variable = nullptr;
    std::optional<ColumnDecoder> decoder;
  };

  // Each value is spelt out and read as a cell, so it means what it would in the file.
  void Derive(Slot& slot, Column& out) const {
    const Variable& variable = *slot.variable;
    const auto inputs = std::span(own_.columns).subspan(slot.first, variable.inputs.size());
    ColumnValues columns;
    for (size_t k = 0; k < inputs.size(); ++k) {
      std::vector<double>& values = columns[variable.inputs[k].Id()] = inputs[k].values;
      std::ranges::replace_if(
          values, [](double x) { return std::isnan(x); }, kMissing);
    }
    const std::vector<double> values = variable.Evaluate(columns, static_cast<int>(own_.rows()));
    slot.decoder->Begin(out, 0);
    for (size_t row = 0; row < values.size(); ++row) {
      const auto stray = std::ranges::find_if(
          inputs, [&](const Column& input) { return input.Text(row) != nullptr; });
      const bool lacks =
          !variable.sees_missing &&
          std::ranges::any_of(inputs, [&](const Column& input) { return input.Missing(row); });
      if (stray != inputs.end()) {
        slot.decoder->AppendStray(*stray->Text(row));
      } else if (lacks || IsMissing(values[row])) {
        slot.decoder->Append("");
      } else if (!std::isfinite(values[row])) {
        slot.decoder->AppendStray("no value of " + variable.name);
      } else {
        slot.decoder->Append(variable.labels.empty()
                                 ? fmt::format("{}", values[row])
                                 : variable.labels[static_cast<size_t>(values[row])]);
      }
    }
    slot.decoder->End();
  }

  std::deque<Slot> slots_;
  std::vector<ColumnSpec> read_;
  std::unique_ptr<BatchReader> file_;
  Batch own_;
};

class DerivingSource : public ColumnSource {
 public:
  DerivingSource(std::unique_ptr<ColumnSource> file, ColumnNames names, SiteColumns derived)
      : file_(std::move(file)), names_(std::move(names)), derived_(std::move(derived)) {}

  const std::string& path() const override { return file_->path(); }
  const ColumnNames& names() const override { return names_; }

  std::unique_ptr<BatchReader> NewReader(std::span<const ColumnSpec> specs) override {
    return std::make_unique<DerivingReader>(*file_, derived_, specs);
  }

  std::optional<std::string> Explain(const ColumnSpec& spec,
                                     const std::string& text) const override {
    const auto column = derived_.find(spec.place);
    if (column == derived_.end()) return file_->Explain(spec, text);
    if (spec.type != ColumnSpec::Type::kNumber) return std::nullopt;
    return fmt::format(
        "since the site file derives it from {}. Correct that cell, list it under `missing`, "
        "`recode` it if it is a label in another case, or "
        "change `derive`",
        ListOf(column->second.variable.columns));
  }

 private:
  std::unique_ptr<ColumnSource> file_;
  ColumnNames names_;
  SiteColumns derived_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ColumnSource>> OpenSiteTable(const TableSettings& settings,
                                                            std::span<const std::string> expected) {
  if (settings.derive.empty()) return OpenSource(settings, expected);
  std::map<std::string, Variable> variables;
  std::vector<std::string> wanted(expected.begin(), expected.end());
  ASSIGN_OR_RETURN(const DerivedColumns expressions,
                   DerivedColumns::Parse(settings.derive, DerivedColumns::OwnName::kTablesColumn));
  for (const auto& [name, source] : settings.derive) {
    FormulaNode whole{.kind = FormulaNode::Kind::kName, .text = name};
    RETURN_IF_ERROR(expressions.Substitute(source, whole));
    const FormulaNode& node = whole.operands[0];
    ASSIGN_OR_RETURN(variables[name], CompileVariable(source, node, {}, Use::kChoice));
    CollectNames(node, wanted);
  }
  ASSIGN_OR_RETURN(std::unique_ptr<ColumnSource> file, OpenSource(settings, wanted));
  std::vector<std::string> names = file->names().all();
  SiteColumns derived;
  for (const auto& [name, variable] : variables) {
    const int place = file->names().Find(name).value_or(static_cast<int>(names.size()));
    if (place == names.size()) names.push_back(name);
    SiteColumn& column = derived[place] = {variable};
    for (const Input& input : variable.inputs) {
      ColumnSpec& spec = column.inputs.emplace_back(SpecOf(input, {}));
      ASSIGN_OR_RETURN(spec.place, file->names().Find(spec.name));
    }
  }
  ASSIGN_OR_RETURN(ColumnNames all,
                   ColumnNames::Make(std::move(names), {.path = settings.path}, expected));
  return std::make_unique<DerivingSource>(std::move(file), std::move(all), std::move(derived));
}

}  // namespace cofit
