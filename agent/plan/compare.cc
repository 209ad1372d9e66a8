// The likelihood-ratio or F test of two nested models. It means nothing unless both have the same
// rows, and the larger can be any fit of the smaller, so most of this makes sure of that.
#include "agent/family/losses.h"
#include "agent/model/inference/wald.h"
#include "agent/model/setup/bases.h"
#include "agent/model/setup/whitening.h"
#include "agent/plan/part.h"
#include "agent/report/finding_json.h"
#include "common/error.h"

namespace cofit {
namespace {

std::vector<int64_t> SortedLines(const Design& design) {
  std::vector<int64_t> lines;
  for (const RowBlock& block : design.blocks)
    lines.insert(lines.end(), block.lines.begin(), block.lines.end());
  std::ranges::sort(lines);
  return lines;
}

bool SameOutcomes(const RowBlock& a, const RowBlock& b) {
  return std::tie(a.lines, a.y, a.weight, a.frequency, a.trials, a.time, a.start, a.stratum) ==
         std::tie(b.lines, b.y, b.weight, b.frequency, b.trials, b.time, b.start, b.stratum);
}

bool SameOffsets(const Design& a, const Design& b) {
  const auto names = [](const Design& design) {
    std::multiset<std::string> offsets;
    for (const DesignVariable& variable : design.variables) {
      if (variable.name.starts_with("offset(")) offsets.insert(variable.name);
    }
    return offsets;
  };
  return names(a) == names(b);
}

// The smaller model's terms that the larger does not have by name.
std::vector<int> TermsToFind(const Design& smaller, const Design& larger) {
  std::vector<int> terms;
  for (int j = 0; j < smaller.terms.size(); ++j) {
    const bool alike = std::ranges::count(larger.terms, smaller.terms[j]) > 0 ||
                       (smaller.terms_from_table &&
                        std::ranges::count(larger.terms, TermKey(smaller.terms[j]), TermKey) > 0);
    if (!alike) terms.push_back(j);
  }
  return terms;
}

struct Nesting {
  const Design& smaller;
  const Design& larger;
};

bool NestedByName(const Nesting& way) {
  return TermsToFind(way.smaller, way.larger).empty() && SameOffsets(way.smaller, way.larger);
}

// The larger design, and after its terms all that must follow from them.
Design WithTermsToFind(const Design& smaller, Design larger) {
  const std::vector<int> terms = TermsToFind(smaller, larger);
  for (size_t b = 0; b < larger.blocks.size(); ++b) {
    RowBlock& block = larger.blocks[b];
    for (const int j : terms) {
      BlockValues room;
      const View values = TermValues(smaller.layout, smaller.blocks[b], j, room);
      block.x.insert(block.x.end(), values.begin(), values.end());
    }
    for (int i = 0; i < block.rows; ++i)
      block.x.push_back(smaller.blocks[b].Offset(i) - block.Offset(i));
    block.offset.clear();
    std::ranges::replace(block.codes, larger.layout.none(),
                         static_cast<TermLayout::Code>(larger.layout.terms() + terms.size() + 1));
  }
  for (size_t k = 0; k <= terms.size(); ++k) {
    larger.layout.plain.push_back(larger.layout.terms());
    larger.layout.places.push_back({.column = static_cast<int>(larger.layout.plain.size()) - 1});
    larger.terms.emplace_back();
  }
  return larger;
}

bool AllFollow(const Gram& gram, const Design& larger) {
  const auto found = std::ranges::count_if(DependentTerms(gram),
                                           [&](int j) { return j >= larger.layout.terms(); });
  return found == gram.centre.size() - larger.layout.terms();
}

class NestedModels : public Part {
 public:
  NestedModels(const Study& study, const AnalysisSettings& analysis)
      : study_(study), analysis_(analysis) {
    for (size_t k = 0; k < 2; ++k) {
      places_[k] = &study.AnalysisCalled(analysis.models[k]) - study.analyses.data();
      models_[k] = study.ModelOf(study.analyses[places_[k]]);
    }
  }

  absl::StatusOr<std::vector<Reading>> Readings() const override {
    const auto& [a, b] = models_;
    const bool same_law = LossTypeOf(a).form == Form::kLifetime &&
                          LossTypeOf(b).form == Form::kLifetime &&
                          LinkTypeOf(a).law == LinkTypeOf(b).law;
    if (!same_law && (&LossTypeOf(a) != &LossTypeOf(b) || a.link != b.link || a.ties != b.ties ||
                      a.theta != b.theta))
      return Fault("are not nested, since their losses differ. Compare their AICs");
    if (LossTypeOf(a).form == Form::kRowLoss && MakeLoss(a)->likelihood() == nullptr)
      return Fault("have no likelihood. Use the larger one's `term_tests`");
    if (a.penalised() || b.penalised() || study_.method.kind != MethodKind::kNewton)
      return Fault("must be fitted by newton, with no penalty, to be compared");
    if (a.errors == StandardErrors::kRobust || b.errors == StandardErrors::kRobust)
      return Fault(
          "cannot be compared by their likelihoods, which robust or clustered errors do not trust. "
          "Use the larger one's `term_tests`");
    return std::vector<Reading>();
  }

  absl::Status Adopt(std::vector<Design>, const Site&, SiteData&) const override {
    return absl::OkStatus();
  }

  // Terms that follow from others at every site may still do so in different ways, which Run()
  // finds.
  absl::Status Check(const SiteData& all) const override {
    const Design &a = all.parts[places_[0]].design, &b = all.parts[places_[1]].design;
    if (SortedLines(a) != SortedLines(b))
      return Fault(
          "use different rows, so a test of one against the other would mean nothing. Give both "
          "the same subset, and use rows = \"common\" under [data]");
    if (!std::ranges::equal(a.blocks, b.blocks, SameOutcomes))
      return Fault("are not nested, since their responses, weights or strata differ");
    const std::vector<Nesting> ways = Nestings(all);
    const auto holds = [](const Nesting& way) {
      return AllFollow(LocalGram(WithTermsToFind(way.smaller, way.larger)), way.larger);
    };
    return std::ranges::any_of(ways, NestedByName) || std::ranges::any_of(ways, holds)
               ? absl::OkStatus()
               : NotNested();
  }

  Declaration Declare(const SiteData&, const SiteData& all) const override {
    Declaration declaration;
    if (all.parts.empty() || std::ranges::any_of(Nestings(all), NestedByName)) return declaration;
    const Design &a = all.parts[places_[0]].design, &b = all.parts[places_[1]].design;
    Design outline{.classes = a.classes, .terms = a.terms, .levels = a.levels};
    outline.terms.resize(outline.terms.size() + b.terms.size() + 1);
    outline.levels.insert(outline.levels.end(), b.levels.begin(), b.levels.end());
    constexpr char kWhen[] = "To see whether the models are nested";
    declaration.releases = {{{&kMomentsTopic, LongestMoments(outline)},
                             kWhen,
                             "sums and cross-products of both models' terms"}};
    if (const size_t longest = std::max(LongestBasesSum(a), LongestBasesSum(b)))
      declaration.releases.push_back(
          {{&kBasesTopic, longest}, kWhen, "the sums for poly() and scale()"});
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, const SiteData& all, Finding& finding) const override {
    finding.json = "{}";
    const std::vector<Nesting> ways = Nestings(all);
    if (std::ranges::any_of(ways, NestedByName)) co_return absl::OkStatus();
    for (const Nesting& way : ways) {
      ModelSettings bases;
      const absl::StatusOr<std::optional<Design>> smaller =
          co_await PoolBases(run.network, way.smaller, bases);
      const absl::StatusOr<std::optional<Design>> larger =
          co_await PoolBases(run.network, way.larger, bases);
      if (!smaller.ok() || !larger.ok())
        co_return smaller.ok() ? larger.status() : smaller.status();
      const Design both =
          WithTermsToFind(*smaller ? **smaller : way.smaller, larger->value_or(way.larger));
      const EtaGuess zero = [](const RowBlock&, Slice eta) { std::ranges::fill(eta, 0); };
      const Means means = co_await PoolMeans(run.network, both, zero, nullptr, false);
      const Gram gram = co_await PoolGram(run.network, both, zero, means);
      if (AllFollow(gram, way.larger)) co_return absl::OkStatus();
    }
    co_return NotNested();
  }

  void Complete(std::span<const Finding> all, Finding& finding) const override {
    if (!FaultOf(finding).empty()) return;
    const absl::StatusOr<Comparison> test = Test(all);
    finding = test.ok() ? Finding{FindingJson(analysis_, *test)}
                        : FailedFinding(analysis_, Ending::kNoEstimate, test.status());
  }

 private:
  // The ways round that may hold. A model that drops aliased terms may be smaller than it looks.
  std::vector<Nesting> Nestings(const SiteData& all) const {
    std::vector<Nesting> ways;
    for (size_t k = 0; k < 2; ++k) {
      const SiteData &smaller = all.parts[places_[k]], &larger = all.parts[places_[1 - k]];
      // A model whose scale is free is no special case of one whose scale is fixed.
      const bool frees_more = &LossTypeOf(models_[0]) != &LossTypeOf(models_[1]) &&
                              smaller.terms.size() - smaller.design.terms.size() >
                                  larger.terms.size() - larger.design.terms.size();
      if (!frees_more && (smaller.terms.size() <= larger.terms.size() || models_[k].drop_aliased))
        ways.push_back({smaller.design, larger.design});
    }
    return ways;
  }

  absl::StatusOr<Comparison> Test(std::span<const Finding> all) const {
    std::vector<std::pair<std::string, Result>> fits;
    for (const size_t place : places_) {
      const AnalysisSettings& model = study_.analyses[place];
      if (!FaultOf(all[place]).empty())
        return NoAnswer("the model {} has no answer.", Quoted(model.name));
      const FitStatistics& fit =
          fits.emplace_back(model.name, ModelResultOf(study_, model, all[place])).second.statistics;
      if (!fit.aic && !fit.residual_df)
        return NoAnswer(
            "a constraint binds in the model {}, so the test has no known distribution.",
            Quoted(model.name));
    }
    if (fits[0].second.coefficients.size() > fits[1].second.coefficients.size())
      std::swap(fits[0], fits[1]);
    const FitStatistics &smaller = fits[0].second.statistics, &larger = fits[1].second.statistics;
    Comparison test{.smaller = fits[0].first,
                    .larger = fits[1].first,
                    .df = static_cast<int>(fits[1].second.coefficients.size() -
                                           fits[0].second.coefficients.size())};
    if (test.df == 0)
      return NoAnswer("the two models are the same one, so there is nothing to test.");
    double gain = 0;
    if (larger.dispersion > 0) {
      gain = (*smaller.deviance - *larger.deviance) / *larger.dispersion;
      test.residual_df = larger.residual_df;
    } else if (!larger.dispersion && larger.log_likelihood && smaller.log_likelihood &&
               larger.residual_df != 0) {
      gain = 2 * (*larger.log_likelihood - *smaller.log_likelihood);
    } else if (!larger.dispersion && larger.deviance &&
               !MakeLoss(models_[0])->likelihood()->likelihood_traits().has_dispersion) {
      gain = *smaller.deviance - *larger.deviance;
    } else {
      return NoAnswer("the larger model fits its rows exactly, so the noise is not known.");
    }
    gain = std::max(gain, 0.0);
    test.statistic = test.residual_df ? gain / test.df : gain;
    test.p_value = TailChance(gain, test.df, test.residual_df);
    return test;
  }

  absl::Status Fault(std::string_view what) const {
    return BadInput("{}: the models {} and {} {}.", analysis_.where, Quoted(analysis_.models[0]),
                    Quoted(analysis_.models[1]), what);
  }

  absl::Status NotNested() const {
    return Fault(
        "are not nested: the smaller has a term, an offset or a free scale that does not follow "
        "from the "
        "larger's. Add it to the larger, or compare their AICs");
  }

  const Study& study_;
  const AnalysisSettings& analysis_;
  std::array<size_t, 2> places_;
  std::array<ModelSettings, 2> models_;
};

}  // namespace

std::unique_ptr<Part> MakeComparison(const Study& study, const AnalysisSettings& analysis) {
  return std::make_unique<NestedModels>(study, analysis);
}

}  // namespace cofit
