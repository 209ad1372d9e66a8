#include "agent/plan/plan.h"

#include <deque>

#include "agent/design/inputs.h"
#include "agent/network/together.h"
#include "agent/plan/member.h"
#include "agent/plan/part.h"
#include "agent/report/finding_json.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr Topic kFlowTopic{"flow of rows", Content::kSetUp};
constexpr Topic kAnalysesTopic{"analyses", Content::kSetUp};
// A barrier costs a wait for the coordinator, so finished analyses are saved at most this often.
constexpr int64_t kRoundsBetweenSaves = 8;

// The site's guard, as one analysis sees it.
class PartGuard : public Guard {
 public:
  PartGuard(Guard& whole, int part, std::string name) : whole_(whole), name_(std::move(name)) {
    std::ranges::copy_if(whole.decisions(), std::back_inserter(decisions_),
                         [&](const Decision& one) { return one.part == part; });
  }

  const PolicySettings& policy() const override { return whole_.policy(); }
  const Decisions& decisions() const override { return decisions_; }
  bool enforces() const override { return whole_.enforces(); }
  absl::Status WillRelease() override { return absl::OkStatus(); }
  absl::Status Review(std::string_view subject, const Decisions& decisions) override {
    Decisions named = decisions;
    for (Decision& decision : named)
      decision.reason = fmt::format("in {}, {}", name_, decision.reason);
    return whole_.Review(subject, named);
  }

 private:
  Guard& whole_;
  std::string name_;
  Decisions decisions_;
};

Task<RowFlow> PoolFlow(Network& network, const Design& rows, int64_t least) {
  const auto shown = [&](const char* reason) {
    const auto found = rows.dropped_by_reason.find(reason);
    return found == rows.dropped_by_reason.end()
               ? 0.0
               : static_cast<double>(std::max(found->second, least));
  };
  std::array<double, 3> counts = {shown(kOutsideTheSubset), shown(kIncompleteForAModel),
                                  static_cast<double>(rows.rows)};
  co_await network.Sum(kFlowTopic, counts);
  co_return RowFlow{std::llround(counts[0]), std::llround(counts[1]), std::llround(counts[2])};
}

class Plan : public Analysis {
 public:
  explicit Plan(const Study& study) : study_(study) {
    for (const AnalysisSettings& analysis : study.analyses)
      parts_.push_back(MakePart(study, analysis));
  }

  Labels labels() const override { return {"study"}; }

  absl::Status Load(const Site& site, const LoadOptions& options, SiteData& data) const override {
    RETURN_IF_ERROR(CheckTableSite(site, options));
    RETURN_IF_ERROR(CheckSettings(site));
    std::vector<Reading> readings = {AllRows()};
    std::vector<size_t> ends = {1};
    for (const std::unique_ptr<Part>& part : parts_) {
      ASSIGN_OR_RETURN(const std::vector<Reading> own, part->Readings());
      readings.insert(readings.end(), own.begin(), own.end());
      ends.push_back(readings.size());
    }
    for (Reading& reading : readings) reading.may_be_empty |= options.no_rows;
    ASSIGN_OR_RETURN(std::vector<Design> designs,
                     ReadDesigns(readings, site.table, options.for_ledger && !site.ledger.empty()));
    data.design = std::move(designs[0]);
    data.parts.resize(parts_.size());
    for (size_t k = 0; k < parts_.size(); ++k) {
      std::vector<Design> own(std::move_iterator(designs.data() + ends[k]),
                              std::move_iterator(designs.data() + ends[k + 1]));
      RETURN_IF_ERROR(InAnalysis(study_.analyses[k].name,
                                 parts_[k]->Adopt(std::move(own), site, data.parts[k])));
    }
    if (options.no_rows) return absl::OkStatus();
    for (const std::unique_ptr<Part>& part : parts_) RETURN_IF_ERROR(part->Check(data));
    return CheckConstraintsApply(site, data);
  }

  Declaration Declare(const SiteData& data, bool /*complete*/) const override {
    const bool loaded = !data.parts.empty();
    Declaration declaration{.columns = loaded ? ColumnsRead(data) : ColumnsNamed(),
                            .all_rows = loaded ? &data.design : nullptr};
    size_t longest = Together::Overhead(parts_.size());
    const SiteData none;
    for (size_t k = 0; k < parts_.size(); ++k) {
      Declaration& own =
          declaration.parts.emplace_back(parts_[k]->Declare(loaded ? data.parts[k] : none, data));
      own.name = "the analysis " + Quoted(study_.analyses[k].name);
      longest += own.LongestVector();
    }
    declaration.releases = {{{&kFlowTopic, 3},
                             "At the start",
                             "the rows that are used, outside the subset and incomplete, where "
                             "fewer than min_level_rows count as that many"},
                            {{&kAnalysesTopic, longest},
                             "In each round",
                             "the next sums of all analyses side by side, and of how many sites "
                             "cannot send those of each"}};
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, Result& result) const override {
    if (const absl::Status noted = run.guard.WillRelease(); !noted.ok()) co_return noted;
    result.flow =
        co_await PoolFlow(run.network, run.data.design, run.guard.policy().min_level_rows);
    std::vector<Finding>& findings = result.findings;
    const std::optional<std::vector<double>>& kept = run.network.kept_state();
    findings = kept && !kept->empty() ? UnpackFindings(*kept) : std::vector<Finding>(parts_.size());
    const absl::Status status = co_await RunUnfinished(run, findings);
    if (!status.ok()) co_return status;
    for (size_t k = 0; k < parts_.size(); ++k) parts_[k]->Complete(findings, findings[k]);
    Sum(run.data, result);
    co_return absl::OkStatus();
  }

 private:
  Reading AllRows() const {
    Reading reading{.model = study_.model};
    reading.model.formula = {fmt::format("{} ~ 1", kNoResponse), study_.path};
    return reading;
  }

  absl::Status CheckSettings(const Site& site) const {
    if (!site.start.empty())
      return BadInput(
          "{}: `start` is for one model, but the study has several analyses. Remove it.",
          site.path);
    if (study_.method.trace)
      return BadInput("{}: a trace is of one model. Give that model a study of its own.",
                      study_.path);
    if (study_.method.kind == MethodKind::kNewton || AlwaysComplete(study_))
      return absl::OkStatus();
    return BadInput(
        "{}: analyses share their rounds as masked sums, so {} needs topology = \"complete\" here. "
        "Set that, or use newton.",
        study_.path, Name(study_.method.kind));
  }

  // A site's constraint holds in each model that has its terms. One that fits none is a slip.
  static absl::Status CheckConstraintsApply(const Site& site, const SiteData& data) {
    for (const Located& line : site.constraints) {
      const auto has_it = [&](const SiteData& part) {
        return std::ranges::count(part.constraints.sources, line.where, &Located::where) > 0 &&
               std::ranges::count(part.constraints.sources, line.text, &Located::text) > 0;
      };
      if (std::ranges::any_of(data.parts, has_it)) continue;
      const SiteData& largest = *std::ranges::max_element(
          data.parts, {}, [](const SiteData& part) { return part.terms.size(); });
      return BadInput("no model of the study has all the terms of a constraint. {}",
                      Message(ParseConstraints({&line, 1}, largest.terms).status()));
    }
    return absl::OkStatus();
  }

  static void AddNew(const std::vector<std::string>& more, std::vector<std::string>& names) {
    for (const std::string& name : more) {
      if (std::ranges::count(names, name) == 0) names.push_back(name);
    }
  }

  static std::vector<std::string> ColumnsRead(const SiteData& data) {
    std::vector<std::string> columns;
    for (const Design* design : data.Designs()) AddNew(design->columns, columns);
    return columns;
  }

  std::vector<std::string> ColumnsNamed() const {
    std::vector<std::string> columns = NamedColumns(AllRows().model);
    for (const std::unique_ptr<Part>& part : parts_) {
      for (const Reading& reading : part->Readings().value_or(std::vector<Reading>()))
        AddNew(NamedColumns(reading.model), columns);
    }
    return columns;
  }

  Task<absl::Status> RunPart(RunContext run, Network& network, size_t k, Finding& finding) const {
    const Declaration& declaration = run.declaration.parts[k];
    network.Restrict(declaration.Allowances());
    PartGuard guard(run.guard, static_cast<int>(k), declaration.name);
    const Observer none;
    const RunContext own{network, run.data.parts[k], declaration, guard, none};
    const absl::Status status = co_await parts_[k]->Run(own, run.data, finding);
    co_return InAnalysis(study_.analyses[k].name, status);
  }

  // Each finding is written only as its analysis ends. A barrier's number is how many have.
  Task<absl::Status> RunUnfinished(RunContext run, std::vector<Finding>& findings) const {
    std::deque<Program> programs;
    std::vector<size_t> places;
    std::vector<Finding> found(findings.size());
    Together together(run.network, kAnalysesTopic);
    for (size_t k = 0; k < parts_.size(); ++k) {
      if (!findings[k].json.empty()) continue;
      places.push_back(k);
      together.Add(
          programs.emplace_back([&, k](Network& own) { return RunPart(run, own, k, found[k]); }));
    }
    size_t saved = parts_.size() - places.size();
    int64_t saved_at = run.network.rounds();
    while (true) {
      const absl::Status status = co_await together.Step();
      if (!status.ok()) co_return status;
      std::vector<std::string> running;
      for (size_t p = 0; p < places.size(); ++p) {
        const AnalysisSettings& analysis = study_.analyses[places[p]];
        const absl::Status& cut_off = together.cut_off(p);
        if (!together.done(p)) {
          running.push_back(analysis.name);
        } else if (Finding& finding = findings[places[p]]; finding.json.empty()) {
          finding = cut_off.ok()
                        ? std::move(found[places[p]])
                        : FailedFinding(analysis,
                                        HasNoAnswer(cut_off) ? Ending::kDiverged : Ending::kRefused,
                                        cut_off);
        }
      }
      if (running.empty()) co_return absl::OkStatus();
      if (run.observer.on_running) run.observer.on_running(running);
      const size_t finished = parts_.size() - running.size();
      if (finished == saved || run.network.rounds() < saved_at + kRoundsBetweenSaves) continue;
      std::tie(saved, saved_at) = std::pair(finished, run.network.rounds());
      const std::vector<double> state =
          run.network.kept_state() ? PackFindings(findings) : std::vector<double>();
      co_await run.network.Barrier(static_cast<int64_t>(finished), state);
    }
  }

  // Fills in what the result says of the study as a whole.
  void Sum(const SiteData& data, Result& result) const {
    result.rows = result.flow.used;
    result.site.rows = data.design.rows;
    result.site.dropped_by_reason = data.design.dropped_by_reason;
    std::string faults;
    int count = 0;
    for (size_t k = 0; k < parts_.size(); ++k) {
      SiteSummary own = result.findings[k].site;
      own.name = study_.analyses[k].name;
      AddNew(std::exchange(own.warnings, {}), result.site.warnings);
      if (own.rows > 0) result.site.analyses.push_back(std::move(own));
      const std::string fault = FaultOf(result.findings[k]);
      if (!fault.empty()) faults += fmt::format("\n  {}: {}", study_.analyses[k].name, fault);
      count += !fault.empty();
    }
    result.ending = count == 0 ? Ending::kConverged : Ending::kIncomplete;
    if (count > 0)
      result.verdict = NoAnswer("{} of {} analyses ha{} no answer:{}", count, parts_.size(),
                                count == 1 ? "s" : "ve", faults);
  }

  const Study& study_;
  std::vector<std::unique_ptr<Part>> parts_;
};

}  // namespace

std::unique_ptr<Analysis> MakePlan(const Study& study) { return std::make_unique<Plan>(study); }

}  // namespace cofit
