// The forms of a response: a number, a category, cbind() and Surv().
#include <algorithm>
#include <utility>

#include "absl/strings/str_join.h"
#include "agent/design/row_values.h"
#include "agent/family/losses.h"
#include "agent/formula/arguments.h"
#include "common/error.h"

namespace cofit {
namespace {

using Field = RowValue::Field;
using RowValues = std::vector<RowValue>;

std::string LossesOf(std::initializer_list<Form> forms) {
  std::vector<std::string> names;
  for (const LossType& type : LossTypes()) {
    if (std::ranges::count(forms, type.form) > 0) names.push_back(Quoted(type.name));
  }
  return absl::StrJoin(names, " or ");
}

FormulaNode Around(std::string function, FormulaNode node) {
  node.argument.clear();
  return {.kind = FormulaNode::Kind::kCall,
          .text = std::move(function),
          .position = node.position,
          .operands = {node},
          .origin = node.origin};
}

FormulaNode Between(const FormulaNode& a, std::string mark, const FormulaNode& b) {
  return {.kind = FormulaNode::Kind::kChain,
          .position = a.position,
          .operands = {a, b},
          .operators = {std::move(mark)},
          .origin = a.origin};
}

// A column, or the difference of two columns or numbers.
bool IsPlainCount(const FormulaNode& node) {
  const FormulaNode& count = Bare(node);
  const auto leaf = [](const FormulaNode& operand) { return Bare(operand).operands.empty(); };
  return leaf(count) || (count.operators == std::vector<std::string>{"-"} &&
                         std::ranges::all_of(count.operands, leaf));
}

std::string_view TimeFault(double time) {
  return time > 0 ? ""
                  : "but this model needs times above zero. Correct the row, or leave such rows "
                    "out with a `subset`";
}

std::string_view SpanFault(double span) {
  return span > 0 ? ""
                  : "but a row must start before it stops. Correct the row, or leave such rows out "
                    "with a `subset`, as in subset = \"start < stop\"";
}

std::string_view EventFault(double event) {
  return event == 0 || event == 1 || event == 2
             ? ""
             : "but an event is 0 or 1, or else 1 or 2. Name the value that counts, as in "
               "Surv(time, status == 1)";
}

std::string_view CountFault(double count) {
  return count < 0 ? "but successes and failures cannot be negative. Correct the row, or write "
                     "cbind(successes, trials - successes)"
                   : "";
}

class ResponseCompiler {
 public:
  ResponseCompiler(const ModelSettings& model, const ParsedModel& parsed)
      : model_(model),
        parsed_(parsed),
        source_(parsed.terms.source),
        form_(LossTypeOf(model).form) {}

  absl::StatusOr<RowValues> Run() const {
    const FormulaNode& response = Bare(parsed_.terms.response);
    const bool timed = form_ == Form::kLifetime || form_ == Form::kCox;
    if (response.Calls("Surv") && !timed)
      return Error(response, "Surv() is the response of a survival model. Set loss = " +
                                 LossesOf({Form::kCox, Form::kLifetime}));
    if (response.Calls("Surv")) return Survival(response);
    if (timed) {
      return Error(response, fmt::format("loss = {} takes the response Surv(time, event). Write "
                                         "that, or for a plain number set loss = {}",
                                         Quoted(model_.loss), LossesOf({Form::kRowLoss})));
    }
    if (response.Calls("cbind")) return Proportion(response);
    ASSIGN_OR_RETURN(Variable y, Compile(parsed_.terms.response));
    return form_ == Form::kRowLoss ? Plain(std::move(y)) : Classes(std::move(y));
  }

 private:
  absl::StatusOr<RowValues> Plain(Variable y) const {
    const std::shared_ptr<const Loss> loss = MakeLoss(model_);
    if (y.type == Variable::Type::kCategory &&
        (!loss->traits().takes_two_levels || y.labels.size() != 2)) {
      const std::string& column = y.computation.column;
      return BadInput(
          "{}: the response {} is categorical ({}). That takes exactly two levels and loss = "
          "\"logistic\"; with more, single one out: I({} == {}). Or set loss = {}.",
          source_.where, Quoted(column.empty() ? y.name : column), ListOf(y.labels),
          column.empty() ? y.name : FormulaName(column), Quoted(y.labels.back()),
          LossesOf({Form::kOrdinal, Form::kMultinomial}));
    }
    if (y.pooled && !loss->ResponseFault(-1).empty())
      return Error(parsed_.terms.response,
                   "scale() may leave the range of this loss. Remove it from the response");
    return RowValues{{Field::kResponse, std::move(y), "the response",
                      [loss](double value) { return loss->ResponseFault(value); }}};
  }

  absl::StatusOr<RowValues> Classes(Variable y) const {
    if (y.labels.size() < 2) {
      return Error(parsed_.terms.response,
                   fmt::format("loss = {} takes a response of two levels or more. Declare them, in "
                               "order, under `levels` in the study",
                               Quoted(model_.loss)));
    }
    if (form_ == Form::kMultinomial && !parsed_.terms.offsets.empty()) {
      return Error(
          parsed_.terms.offsets[0],
          "one offset has no meaning in a model with a linear predictor for each level. Remove it");
    }
    return RowValues{{Field::kResponse, std::move(y)}};
  }

  absl::StatusOr<RowValues> Proportion(const FormulaNode& call) const {
    if (form_ != Form::kRowLoss || !MakeLoss(model_)->traits().takes_two_levels ||
        call.operands.size() != 2) {
      return Error(call,
                   "cbind() is the response of a binomial model. Write cbind(successes, failures), "
                   "with loss = \"logistic\"; or fit one response at a time");
    }
    const FormulaNode &yes = call.operands[0], &no = call.operands[1];
    ASSIGN_OR_RETURN(const Variable successes, Number(yes));
    ASSIGN_OR_RETURN(const Variable failures, Number(no));
    // With abs(), a negative count is an error, and cannot pass for a row with no trials.
    ASSIGN_OR_RETURN(Variable trials, Number(Between(Around("abs", yes), "+", Around("abs", no))));
    ASSIGN_OR_RETURN(Variable share, Number(Between(yes, "/", Between(yes, "+", no))));
    share.name = Spell(parsed_.terms.response);
    trials.name = "the trials of " + share.name;
    // The policy judges the trials as weights. It needs as parts only those counts that the formula
    // could have shaped, as in cbind(y, n - y + (id == 7)).
    share.parts.clear();
    for (const auto& [node, count] : {std::pair(&yes, &successes), std::pair(&no, &failures)}) {
      if (IsPlainCount(*node)) continue;
      share.parts.emplace_back(*count).parts.clear();
      share.parts.insert(share.parts.end(), count->parts.begin(), count->parts.end());
    }
    return RowValues{{Field::kNone, successes, "the count", CountFault},
                     {Field::kNone, failures, "the count", CountFault},
                     {Field::kTrials, std::move(trials), "", nullptr, "no trials"},
                     {Field::kResponse, std::move(share)}};
  }

  absl::StatusOr<RowValues> Survival(const FormulaNode& call) const {
    ASSIGN_OR_RETURN(const CallArguments arguments,
                     MatchArguments(source_, call, {"time", "time2", "event", "type"}));
    const bool counting = arguments[1] != nullptr && arguments[2] != nullptr;
    if (arguments[3] != nullptr && arguments[3]->text != (counting ? "counting" : "right"))
      return Error(*arguments[3],
                   "only censoring on the right is supported. Write Surv(time, event) or "
                   "Surv(start, stop, event)");
    if (counting && form_ != Form::kCox)
      return Error(call, "only Cox's model takes a start. Write Surv(time, event), or set loss = " +
                             LossesOf({Form::kCox}));
    const FormulaNode& stop = *arguments[counting ? 1 : 0];
    RowValues values;
    ASSIGN_OR_RETURN(Variable time, Number(stop));
    if (form_ == Form::kLifetime) {
      values.push_back({Field::kNone, time, "the time", TimeFault});
      ASSIGN_OR_RETURN(time, Number(Around("log", stop)));
    }
    values.push_back({Field::kTime, std::move(time)});
    if (counting) {
      ASSIGN_OR_RETURN(Variable start, Number(*arguments[0]));
      ASSIGN_OR_RETURN(Variable span, Number(Between(stop, "-", *arguments[0])));
      values.push_back({Field::kStart, std::move(start)});
      values.push_back({Field::kNone, std::move(span), "the time at risk", SpanFault});
    }
    const FormulaNode* marks = arguments[2] != nullptr ? arguments[2] : arguments[1];
    Variable event{
        .name = "the event", .type = Variable::Type::kCondition, .computation = {.constant = 1}};
    if (marks != nullptr) {
      ASSIGN_OR_RETURN(event, Compile(*marks));
      if (event.pooled || (event.type == Variable::Type::kCategory && event.labels.size() != 2))
        return Error(*marks,
                     "an event has two levels, of which the second counts. Name the one that does, "
                     "as in Surv(time, status == \"dead\")");
    }
    values.push_back({Field::kEvent, std::move(event), "the event", EventFault});
    return values;
  }

  absl::StatusOr<Variable> Compile(const FormulaNode& node) const {
    return CompileVariable(source_, node, parsed_.scope, Use::kResponse);
  }

  absl::StatusOr<Variable> Number(const FormulaNode& node) const {
    const FormulaNode plus{.kind = FormulaNode::Kind::kUnary, .text = "+", .operands = {node}};
    ASSIGN_OR_RETURN(Variable number, Compile(plus));
    number.name = Spell(node);
    return number;
  }

  absl::Status Error(const FormulaNode& node, std::string_view problem) const {
    return FormulaError(source_, node, problem);
  }

  const ModelSettings& model_;
  const ParsedModel& parsed_;
  const Located& source_;
  const Form form_;
};

}  // namespace

absl::StatusOr<std::vector<RowValue>> CompileResponse(const ModelSettings& model,
                                                      const ParsedModel& parsed) {
  return ResponseCompiler(model, parsed).Run();
}

}  // namespace cofit
