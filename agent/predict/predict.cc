#include "agent/predict/predict.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "agent/design/frame.h"
#include "agent/design/model.h"
#include "common/csv.h"
#include "common/error.h"

namespace cofit {
namespace {

double InverseLink(LossKind loss, double eta) {
  if (loss == LossKind::kLogistic) return 1 / (1 + std::exp(-eta));
  return loss == LossKind::kPoisson || loss == LossKind::kGamma ? std::exp(eta) : eta;
}

std::vector<std::string> InputColumns(const Predictors& predictors) {
  std::vector<std::string> names;
  for (const std::vector<Variable>* variables : {&predictors.variables, &predictors.offsets}) {
    for (const Variable& variable : *variables) {
      names.insert(names.end(), variable.columns.begin(), variable.columns.end());
    }
  }
  return names;
}

std::string Header(const std::vector<std::string>& columns) {
  std::string header;
  for (const std::string& name : columns) header += CsvCell(name) + ",";
  const auto unused = [&](std::string name) {
    while (std::ranges::count(columns, name) > 0) name = fmt::format("new_{}", name);
    return name;
  };
  return header + unused("link") + "," + unused("prediction") + "\n";
}

class Scorer {
 public:
  Scorer(const FittedModel& model, const TableSettings& settings, const Table& table)
      : model_(model),
        frame_(table, settings, model.levels),
        input_{table.path()},
        predictions_{Header(table.columns())} {}

  absl::Status Bind(const std::string& name) {
    ASSIGN_OR_RETURN(slots_[name], frame_.Bind(name));
    return absl::OkStatus();
  }

  absl::Status AddRow(std::span<const std::string_view> cells, int64_t line) {
    ASSIGN_OR_RETURN(const std::string* missing, frame_.Stage(cells, line));
    Row& row = waiting_.emplace_back(Row{"", missing == nullptr});
    for (const std::string_view cell : cells) row.cells += CsvCell(cell) + ",";
    if (row.complete) {
      frame_.Keep();
      input_.lines.push_back(line);
    } else {
      ++predictions_.unscored;
    }
    return waiting_.size() == kBlockRows ? Flush() : absl::OkStatus();
  }

  absl::StatusOr<Predictions> Finish() {
    RETURN_IF_ERROR(Flush());
    return std::move(predictions_);
  }

 private:
  struct Row {
    std::string cells;
    bool complete;
  };

  absl::StatusOr<std::vector<double>> Links() {
    for (const auto& [name, slot] : slots_) input_.values[name] = frame_.Values(slot);
    ASSIGN_OR_RETURN(PredictorValues values, EvaluatePredictors(model_.predictors, input_));
    std::vector<double> links = std::move(values.offset);
    links.resize(input_.rows());
    const double* x = values.x.data();
    for (const double estimate : model_.estimates) {
      for (double& link : links) link += estimate * *x++;
    }
    return links;
  }

  absl::Status Flush() {
    ASSIGN_OR_RETURN(const std::vector<double> links, Links());
    size_t next = 0;
    for (const Row& row : waiting_) {
      predictions_.csv += row.cells;
      if (!row.complete) {
        predictions_.csv += ",\n";
        continue;
      }
      const double mean = InverseLink(model_.loss, links[next]);
      if (!std::isfinite(links[next]) || !std::isfinite(mean)) {
        return BadInput("{}:{}: the prediction is too large to be a number. Check the row's units.",
                        input_.path, input_.lines[next]);
      }
      predictions_.csv += fmt::format("{},{}\n", links[next++], mean);
    }
    waiting_.clear();
    frame_.Clear();
    input_.lines.clear();
    return absl::OkStatus();
  }

  const FittedModel& model_;
  Frame frame_;
  InputBlock input_;
  std::map<std::string, int> slots_;
  std::vector<Row> waiting_;
  Predictions predictions_;
};

}  // namespace

absl::StatusOr<Predictions> Predict(const FittedModel& model, const TableSettings& settings) {
  const std::vector<std::string> inputs = InputColumns(model.predictors);
  ASSIGN_OR_RETURN(Table table, Table::Open(settings, inputs));
  Scorer scorer(model, settings, table);
  for (const std::string& name : inputs) RETURN_IF_ERROR(scorer.Bind(name));
  RETURN_IF_ERROR(
      VisitRows(table, [&](auto cells, int64_t line) { return scorer.AddRow(cells, line); }));
  return scorer.Finish();
}

}  // namespace cofit
