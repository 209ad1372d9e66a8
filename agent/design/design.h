// A site's rows as numbers: what a table and a formula become.
#ifndef COFIT_AGENT_DESIGN_DESIGN_H_
#define COFIT_AGENT_DESIGN_DESIGN_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/design/huge_pages.h"
#include "agent/family/loss.h"
#include "agent/table/row_sketch.h"

namespace cofit {

// How the terms are stored. A *plain* term has a column of numbers. The terms of a factor with many
// levels, or of its interaction, form a *group*: a row has at most one of them that is not zero, so
// it stores only which, as a code.
struct TermLayout {
  using Code = uint16_t;  // A term's place in the design, or none() for none of the group's.
  static constexpr int kNone = -1;

  struct Place {
    int group = kNone;
    int column = kNone;  // Of a plain term.
  };

  static TermLayout AllPlain(int terms);

  int terms() const { return static_cast<int>(places.size()); }
  int groups() const { return static_cast<int>(multipliers.size()); }
  Code none() const { return static_cast<Code>(terms()); }

  std::vector<Place> places;  // Of each term.
  std::vector<int> plain;     // The term in each column.
  // For each group: its column in RowBlock::multipliers, or kNone if its terms are only 0 or 1.
  std::vector<int> multipliers;
};

// Rows are kept and added up in blocks of kBlockRows, so that a sum has one order only. Each array
// is stored column after column.
struct RowBlock {
  int rows = 0;      // kBlockRows, but for a design's last block.
  HugePageVector x;  // The plain terms.
  std::vector<double> y;
  std::vector<double> weight;  // Positive; empty if the model has no weights.
  std::vector<double> offset;  // Empty if the model has no offset.
  // Each of these is empty unless the model has it. `weight` has the first two multiplied in.
  std::vector<double> frequency;  // How many rows this one stands for.
  std::vector<double> trials;     // Of cbind(successes, failures), where y is the proportion.
  // Of Surv(), where y is the event. For a parametric model, `time` is the time's logarithm.
  std::vector<double> time, start;
  std::vector<uint64_t> stratum, cluster;  // Keys, which are equal where the values are.
  std::vector<uint8_t> fold;               // From 0, and below kMostFolds.
  std::vector<int64_t> lines;              // In the table, if the study has several analyses.
  std::vector<TermLayout::Code> codes;
  std::vector<double> multipliers;  // The value of the term that the code names.
  // The variables that are no terms.
  std::vector<double> numbers;
  std::vector<uint16_t> labels;

  View Plain(int column) const { return View(x).subspan(static_cast<size_t>(column) * rows, rows); }
  double Weight(int row) const { return weight.empty() ? 1 : weight[row]; }
  double Frequency(int row) const { return frequency.empty() ? 1 : frequency[row]; }
  double Offset(int row) const { return offset.empty() ? 0 : offset[row]; }
};

// One group's part of a block: in row i, the term codes[i] is values[i], and the others are zero.
struct GroupRows {
  GroupRows(const TermLayout& layout, const RowBlock& block, int group);

  std::span<const TermLayout::Code> codes;
  View values;
};

// A term's values in a block. They may lie in `room`.
View TermValues(const TermLayout& layout, const RowBlock& block, int term, BlockValues& room);
double TermValue(const TermLayout& layout, const RowBlock& block, int term, int row);

struct LevelCount {
  std::string column;
  std::string label;
  int64_t rows = 0;
};

// One of the formula's variables, or a part that one is computed from.
struct DesignVariable {
  enum class Role { kPredictor, kResponse, kOffset, kPart };
  enum class Store { kTerm, kResponse, kNumbers, kLabels };  // Where a block has its values.

  std::string name;
  std::vector<std::string> labels;  // Of a category or a condition that is no part.
  Role role = Role::kPredictor;
  int whole = -1;         // The variable that a part belongs to.
  bool computed = false;  // It is a function of columns, not a column.
  bool composed = false;  // It reads more than one column, or has parts.
  // The formula can set it against another variable, or its columns against each other, so as to
  // choose the rows that a sum is over.
  bool entangled = false;
  Store store = Store::kNumbers;
  int column = 0;
};

// How a site's table marks events. As in R, 1 and 2 stand for censored and event if there is a 2;
// so a site that has only ones cannot tell by itself, and takes them for events.
enum class EventCodes { kZeroAndOne, kOneAndTwo, kOnlyOnes };

struct PendingBases;

struct Design {
  std::string response;
  std::vector<std::string> classes;  // The labels of a response of levels, whose places y holds.
  // Of Surv(): the variable that has a copy of y, with the labels "censored" and "event".
  int event_variable = -1;
  std::optional<EventCodes> event_codes;  // Set if the events are numbers.
  // In R's order. But if they come from the table, sites may differ in that; they are then in an
  // order that depends on the names alone.
  std::vector<std::string> terms;
  // For each term, the one of the formula that it is a column of: "arm:age". Empty for the
  // intercept.
  std::vector<std::string> formula_terms;
  bool intercept = false;         // If so, term 0 is "intercept", a plain column of ones.
  bool terms_from_table = false;  // The formula has a ".".
  std::vector<int> places;        // Where each term stands in R's order.
  TermLayout layout;
  std::vector<RowBlock> blocks;      // Every value is finite.
  int64_t rows = 0;                  // At least 1, once a table is read.
  std::vector<std::string> columns;  // Those of the table that were read.
  // The model or its subset uses the member's name, other than as a stratum. Totals may then be
  // those of one site.
  bool uses_member = false;
  // Set while the columns of poly() or scale() are stand-ins: see pending_bases.h.
  std::shared_ptr<const PendingBases> pending_bases;
  // Every level of each category in a term, by its column's or its own name and then as declared.
  std::vector<LevelCount> levels;
  std::vector<DesignVariable> variables;
  std::vector<std::vector<int>> crossings;           // The variables that each term multiplies.
  std::optional<TableSketch> sketch;                 // If it was asked for.
  std::map<std::string, int64_t> dropped_by_reason;  // "missing age"; a row has one reason.

  int64_t dropped() const;
};

// The values of one of the design's variables in a block. They may lie in `room`.
View VariableValues(const Design& design, const RowBlock& block, int variable, BlockValues& room);

// The same for a term whatever the case of the header and the order of its columns, which makes a:b
// or b:a.
std::string TermKey(const std::string& term);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_DESIGN_H_
