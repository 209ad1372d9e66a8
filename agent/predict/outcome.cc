#include "agent/predict/outcome.h"

#include "agent/design/row_values.h"
#include "agent/model/parameters.h"
#include "common/csv.h"
#include "common/error.h"

namespace cofit {
namespace {

// Those that start with it, without it.
std::vector<std::string> AfterPrefix(const std::vector<std::string>& names,
                                     const std::string& prefix) {
  std::vector<std::string> rest;
  for (const std::string& name : names) {
    if (name.starts_with(prefix)) rest.push_back(name.substr(prefix.size()));
  }
  return rest;
}

}  // namespace

absl::StatusOr<std::optional<Outcome>> Outcome::From(const ModelSettings& model,
                                                     const ParsedModel& parsed,
                                                     SavedCoefficients& saved) {
  const LossType& type = LossTypeOf(model);
  Outcome outcome;
  outcome.law_ = LinkTypeOf(model).law;
  if (type.form == Form::kRowLoss) outcome.loss_ = MakeLoss(model);
  if (type.form == Form::kOrdinal || type.form == Form::kMultinomial) {
    ASSIGN_OR_RETURN(const std::vector<RowValue> response, CompileResponse(model, parsed));
    outcome.classes_ = response[0].variable.labels;
  }
  auto& [terms, aliased, estimates] = saved;
  // Thresholds, or a scale, come last.
  const size_t others = type.form == Form::kOrdinal
                            ? outcome.classes_.size() - 1
                            : type.form == Form::kLifetime && !type.unit_scale;
  if (terms.size() < others) return std::optional<Outcome>();
  terms.resize(terms.size() - others);
  if (type.form == Form::kOrdinal)
    outcome.thresholds_.assign(estimates.begin() + std::ssize(terms), estimates.end());
  estimates.resize(terms.size());
  if (type.form == Form::kOrdinal || type.form == Form::kCox) {
    terms.insert(terms.begin(), "intercept");
    estimates.insert(estimates.begin(), 0);
  }
  size_t sets = 1;
  if (type.form == Form::kMultinomial) {
    const std::string prefix = ClassPrefix(Spell(parsed.terms.response), outcome.classes_[1]);
    terms = AfterPrefix(terms, prefix);
    aliased = AfterPrefix(aliased, prefix);
    sets = outcome.classes_.size() - 1;
  }
  if (estimates.size() != sets * terms.size()) return std::optional<Outcome>();
  for (size_t k = 0; k < sets; ++k)
    outcome.sets_.emplace_back(AsVector(View(estimates).subspan(k * terms.size(), terms.size())));
  return std::optional(std::move(outcome));
}

std::vector<std::string> Outcome::Headings() const {
  std::vector<std::string> headings = {"prediction"};
  if (classes_.empty() || !thresholds_.empty()) headings.insert(headings.begin(), "link");
  for (const std::string& label : classes_) headings.push_back("p[" + label + "]");
  return headings;
}

Vector Outcome::Chances(const Vector& etas) const {
  Vector chances = Vector::Zero(classes_.size());
  if (thresholds_.empty()) {
    chances.tail(etas.size()) = etas;
    const double most = chances.maxCoeff();
    for (double& chance : chances) chance = std::exp(chance - most);
    return chances / chances.sum();
  }
  double below = 0;
  for (size_t k = 0; k < classes_.size(); ++k) {
    const double up_to = k < thresholds_.size() ? law_->Cdf(thresholds_[k] - etas[0]) : 1;
    chances[k] = up_to - std::exchange(below, up_to);
  }
  return chances;
}

std::optional<std::string> Outcome::Cells(const Vector& etas) const {
  if (!etas.allFinite()) return std::nullopt;
  if (classes_.empty()) {
    const double mean = loss_ ? loss_->Mean(etas[0]) : std::exp(etas[0]);
    return std::isfinite(mean) ? std::optional(fmt::format("{},{}", etas[0], mean)) : std::nullopt;
  }
  const Vector chances = Chances(etas);
  std::string cells = thresholds_.empty() ? "" : fmt::format("{},", etas[0]);
  cells += CsvCell(
      classes_[std::max_element(chances.data(), chances.data() + chances.size()) - chances.data()]);
  for (const double chance : chances) cells += fmt::format(",{}", chance);
  return cells;
}

}  // namespace cofit
