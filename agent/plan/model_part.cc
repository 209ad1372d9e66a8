#include "agent/family/losses.h"
#include "agent/plan/member.h"
#include "agent/plan/part.h"
#include "agent/report/finding_json.h"
#include "common/error.h"

namespace cofit {
namespace {

class ModelPart : public Part {
 public:
  ModelPart(const Study& study, const AnalysisSettings& analysis)
      : analysis_(analysis),
        validates_(analysis.kind == AnalysisKind::kValidate),
        own_{study.path, analysis.name} {
    own_.model = study.ModelOf(validates_ ? study.AnalysisCalled(analysis.models[0]) : analysis);
    // A validation's fits are always exact, and a lambda that it must choose uses its folds.
    if (!validates_) own_.method = study.method;
    if (auto& settings = own_.model.cross_validation; settings && validates_)
      settings = {settings->lambdas, analysis.folds.folds, analysis.folds.fold_column};
    regression_ = MakeRegression(own_, validates_ ? &analysis.folds : nullptr);
    sets_common_rows_ = study.common_rows && !validates_;
  }

  absl::StatusOr<std::vector<Reading>> Readings() const override {
    Reading reading{analysis_.name, own_.model, sets_common_rows_};
    if (!validates_) return std::vector{reading};
    if (LossTypeOf(own_.model).form != Form::kRowLoss) {
      return BadInput(
          "{}: only a model that predicts one number or one chance can be validated, and {} is a "
          "{}. "
          "For a time to an event, validate a logistic model of who has had it by some time.",
          analysis_.where, Quoted(analysis_.models[0]), regression_->labels().title);
    }
    reading.model.cross_validation = analysis_.folds;
    return std::vector{reading};
  }

  absl::Status Adopt(std::vector<Design> designs, const Site& site, SiteData& data) const override {
    if (validates_ && designs[0].terms_from_table && !analysis_.folds.fold_column.empty()) {
      return BadInput(
          "{}: the \".\" in the formula of {} would take in the column of folds. Name the terms, "
          "or give `folds` a number.",
          analysis_.where, Quoted(analysis_.models[0]));
    }
    RETURN_IF_ERROR(regression_->Load(site, {.design = designs.data()}, data));
    std::vector<Located> lines = own_.model.constraints;
    for (const Located& line : site.constraints) {
      if (ParseConstraints({&line, 1}, data.terms).ok()) lines.push_back(line);
    }
    return Constrain(*regression_, lines, data);
  }

  Declaration Declare(const SiteData& data, const SiteData&) const override {
    return regression_->Declare(data, /*complete=*/true);
  }

  Task<absl::Status> Run(RunContext run, const SiteData&, Finding& finding) const override {
    Result result{own_};
    result.labels = regression_->labels();
    const absl::Status status = co_await regression_->Run(run, result);
    if (!status.ok() && !HasNoAnswer(status)) co_return status;
    if (!status.ok())
      std::tie(result.ending, result.verdict) = std::pair(Ending::kDiverged, status);
    result.rounds = run.network.method_rounds();
    finding = {FindingJson(analysis_, result), result.site};
    co_return absl::OkStatus();
  }

 private:
  const AnalysisSettings& analysis_;
  const bool validates_;
  Study own_;
  std::unique_ptr<Analysis> regression_;
  bool sets_common_rows_;
};

}  // namespace

std::unique_ptr<Part> MakeModelPart(const Study& study, const AnalysisSettings& analysis) {
  return std::make_unique<ModelPart>(study, analysis);
}

}  // namespace cofit
