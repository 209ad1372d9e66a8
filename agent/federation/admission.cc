#include "agent/federation/admission.h"

#include "agent/design/inputs.h"
#include "agent/plan/member.h"
#include "agent/study/reader.h"
#include "agent/table/providers.h"
#include "common/error.h"
#include "common/rpc/address.h"

namespace cofit {
namespace {

std::vector<std::string> ColumnsNamedBy(const Study& study) {
  return AnalysisOf(study)->Declare({}, AlwaysComplete(study)).columns;
}

bool HasDot(const Study& study) {
  const auto has_one = [](const ModelSettings& model) {
    const absl::StatusOr<ParsedModel> parsed = ParseModel(model);
    return parsed.ok() && parsed->terms.has_dot;
  };
  return has_one(study.model) || std::ranges::any_of(study.analyses, [&](const auto& analysis) {
           return analysis.kind == AnalysisKind::kModel && has_one(study.ModelOf(analysis));
         });
}

// A range has its column read, which a site need not offer to a study that does not use it.
void DropUnusedRanges(const Study& federation, Study& study) {
  Study bare = study;
  bare.model.ranges.clear();
  const std::vector<std::string> used = ColumnsNamedBy(bare);
  std::erase_if(study.model.ranges, [&](const auto& range) {
    return federation.model.ranges.contains(range.first) &&
           !federation.model.derive.contains(range.first) &&
           std::ranges::count(used, range.first) == 0;
  });
}

absl::Status CheckColumns(const Study& study, const Study& federation) {
  const std::vector<std::string>& known = federation.federation->columns;
  for (const std::string& column : known.empty() ? known : ColumnsNamedBy(study)) {
    if (std::ranges::count(known, column) > 0) continue;
    return BadInput("{}: the federation's dictionary has no column {}.{} Its columns are {}.",
                    study.path, Quoted(column), DidYouMean(column, known), ListOf(known, 40));
  }
  return absl::OkStatus();
}

absl::Status AddNamesIn(const Located& expression, std::vector<std::string>& names) {
  ASSIGN_OR_RETURN(const FormulaNode node, ParseExpression(expression));
  CollectNames(node, names);
  return absl::OkStatus();
}

// A study may not give a new meaning to a column that the dictionary names, even in an expression.
absl::Status CheckDerived(const Study& study, const Study& federation) {
  const ModelSettings& dictionary = federation.model;
  std::vector<std::string> named = DictionaryColumns(federation);
  for (const Located& text : dictionary.subsets) RETURN_IF_ERROR(AddNamesIn(text, named));
  for (const auto& [column, text] : dictionary.derive) RETURN_IF_ERROR(AddNamesIn(text, named));
  for (const auto& [column, source] : study.model.derive) {
    const auto agreed = dictionary.derive.find(column);
    if (agreed != dictionary.derive.end() ? agreed->second.text == source.text
                                          : std::ranges::count(named, column) == 0)
      continue;
    return BadInput(
        "{}: the federation says otherwise what {} is. Derive a column with another name.",
        source.where, Quoted(column));
  }
  return absl::OkStatus();
}

// Loads the study from a table that has every column and no row.
absl::Status TryWithoutRows(const Study& study, const Study& federation) {
  std::vector<std::string> columns = federation.federation->columns;
  if (columns.empty() && HasDot(study)) return absl::OkStatus();
  if (columns.empty()) columns = ColumnsNamedBy(study);
  const std::string& name = study.members[0].name;
  const Site site{
      .path = study.path,
      .name = name,
      .table = {.path = "the dictionary", .site = name, .provider = TableOfNoRows(columns)}};
  ASSIGN_OR_RETURN(const SiteData data, LoadSiteData(study, site, {.no_rows = true}));
  return CheckTerms(data, federation);
}

}  // namespace

absl::StatusOr<Study> AdmitStudy(const std::string& text, const std::string& path,
                                 const Study& federation) {
  const ProposalLimits& limits = federation.federation->limits;
  if (std::ssize(text) > limits.size) {
    return Refused("{}: the federation takes studies of {} bytes at most ([limits] size).", path,
                   limits.size);
  }
  ASSIGN_OR_RETURN(Study study, ReadProposedStudy(text, path, federation));
  if (IterationLimit(study.method) > limits.iterations) {
    return Refused(
        "{}: the federation allows {} iterations ([limits] iterations). Set `iterations` under "
        "[method] to that or fewer.",
        path, limits.iterations);
  }
  RETURN_IF_ERROR(CheckAddresses(study));
  if (!study.model.is_regression()) {
    RETURN_IF_ERROR(CheckTerms({.terms = study.model.variables}, federation));
    RETURN_IF_ERROR(ParseConstraints(study.model.constraints, study.model.variables).status());
    return study;
  }
  RETURN_IF_ERROR(CheckDerived(study, federation));
  if (!HasDot(study)) DropUnusedRanges(federation, study);
  RETURN_IF_ERROR(CheckColumns(study, federation));
  RETURN_IF_ERROR(TryWithoutRows(study, federation));
  return study;
}

absl::Status CheckTerms(const SiteData& data, const Study& federation) {
  int64_t terms = std::ssize(data.terms);
  for (const SiteData& part : data.parts) {
    terms += std::ssize(part.terms);
    for (const SiteData& column : part.parts) terms += std::ssize(column.design.terms);
  }
  const int64_t most = federation.federation->limits.terms;
  if (terms <= most) return absl::OkStatus();
  return Refused(
      "the study has {} terms, and the federation allows {} ([limits] terms). Split it, or merge "
      "levels.",
      terms, most);
}

std::vector<std::string> DictionaryColumns(const Study& federation) {
  std::vector<std::string> names = federation.federation->columns;
  for (const auto& [column, labels] : federation.model.levels) names.push_back(column);
  for (const auto& [column, ends] : federation.model.ranges) names.push_back(column);
  return names;
}

Study StudyOfDictionary(const Study& federation) {
  Study study = federation;
  study.federation.reset();
  std::set<std::string> columns;
  for (const auto& [column, labels] : study.model.levels) columns.insert(column);
  for (const auto& [column, ends] : study.model.ranges) columns.insert(column);
  for (const auto& [column, source] : study.model.derive) columns.insert(column);
  study.analyses = {{.name = "dictionary",
                     .where = federation.path,
                     .kind = AnalysisKind::kDescribe,
                     .columns = {columns.begin(), columns.end()}}};
  return study;
}

}  // namespace cofit
