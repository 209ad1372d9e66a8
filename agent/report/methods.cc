// The paragraph that a paper would have under "Statistical methods".
#include <fmt/core.h>

#include "agent/report/chapters.h"
#include "agent/report/finding_json.h"

namespace cofit {
namespace {

std::string ModelSentence(const std::string& name, const Result& fit) {
  const ModelSettings& model = fit.study.model;
  std::string text =
      fmt::format("The model {} is a {} ({})", Quoted(name), fit.labels.title, model.formula.text);
  if (model.ties)
    text += fmt::format(", with {}'s method for ties",
                        *model.ties == Ties::kEfron ? "Efron" : "Breslow");
  if (!model.weights.empty()) text += ", weighted by " + model.weights;
  if (model.lambda > 0) {
    text += fmt::format(", with an elastic-net penalty (lambda {:.3g}{}, alpha {:g})", model.lambda,
                        fit.cross_validation ? fmt::format(" by {}-fold cross-validation",
                                                           fit.cross_validation->folds)
                                             : "",
                        model.alpha);
  }
  if (HasInference(fit) && model.errors == StandardErrors::kRobust)
    text += model.cluster.empty() ? ", with robust standard errors"
                                  : ", with standard errors clustered by " + model.cluster;
  return text;
}

std::string AnalysisSentence(const Result& result, size_t k) {
  const AnalysisSettings& analysis = result.study.analyses[k];
  if (!FaultOf(result.findings[k]).empty())
    return fmt::format("The analysis {} was planned, but gave no answer", Quoted(analysis.name));
  switch (analysis.kind) {
    case AnalysisKind::kDescribe:
      return "Numbers are described by their mean, standard deviation and quartiles, and "
             "categories by their counts";
    case AnalysisKind::kCompare:
      return fmt::format("The models {} and {} were compared on the same rows by {}",
                         Quoted(analysis.models[0]), Quoted(analysis.models[1]),
                         Json::parse(result.findings[k].json).contains("residual_df")
                             ? "an F test"
                             : "a likelihood-ratio test");
    case AnalysisKind::kCurves:
      return fmt::format(
          "Survival was estimated by the method of Kaplan and Meier, with each time rounded up to "
          "a grid of {}{}; its "
          "intervals use Greenwood's variance on the log scale, and any log-rank test uses the "
          "exact times, stratified by site",
          Counted(std::ssize(analysis.times), "point"),
          analysis.censor_in_groups > 1
              ? fmt::format(
                    ", and with censored rows kept at risk until their site had {} in the group",
                    analysis.censor_in_groups)
              : "");
    case AnalysisKind::kValidate:
      return fmt::format("The model {} was validated by its out-of-fold predictions",
                         Quoted(analysis.models[0]));
    case AnalysisKind::kModel:
      break;
  }
  return ModelSentence(analysis.name, ModelResultOf(result.study, analysis, result.findings[k]));
}

}  // namespace

std::string MethodsParagraph(const Result& result) {
  const Study& study = result.study;
  std::string text = fmt::format(
      "The data of {} were analysed with cofit. Each site kept its rows, and gave only sums. ",
      Counted(std::ssize(study.members), "site"));
  if (!study.model.subsets.empty())
    text += fmt::format("Only rows with {} were eligible. ", SubsetText(study.model));
  text += study.common_rows
              ? fmt::format("The analyses start from the {} that were complete for every model. ",
                            Counted(result.flow.used, "row"))
              : "Each analysis used the rows that were complete for it. ";
  for (size_t k = 0; k < result.findings.size(); ++k) {
    const ModelSettings& own = study.analyses[k].model;
    const std::string sentence =
        AnalysisSentence(result, k) +
        (own.subsets.empty() ? "" : ", among the rows with " + SubsetText(own)) + ". ";
    if (text.find(sentence) == std::string::npos) text += sentence;
  }
  return text +
         fmt::format(
             "Tests are two-sided, and intervals are at 95%. The study's digest (SHA-256) is {}.",
             result.digest);
}

}  // namespace cofit
