// Fills one column of a batch, cell by cell.
#ifndef COFIT_AGENT_TABLE_TEXT_DECODER_H_
#define COFIT_AGENT_TABLE_TEXT_DECODER_H_

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "agent/table/source/column_source.h"
#include "agent/table/text/cell.h"
#include "agent/table/text/label_map.h"

namespace cofit {

// All that a table and its site file say of how one column is written.
struct ColumnRules {
  ColumnStyle style;
  std::vector<std::string> missing;
  std::map<std::string, std::string> recode;
  std::optional<LabelledPart> labelled;
};

class ColumnDecoder {
 public:
  // The spec must outlive it.
  ColumnDecoder(const ColumnSpec& spec, const ColumnRules& rules);

  int place() const { return spec_.place; }

  void Begin(Column& column, size_t rows);
  void Append(std::string_view cell);
  // As text, whatever it spells.
  void AppendStray(std::string_view cell);
  void ReadRows(const Grid& grid, size_t row, size_t end);
  void End();

 private:
  using Outcome = CellReader::Outcome;
  struct LastSeen {
    int64_t batch = 0;
    int place = 0;  // In that batch's texts.
    std::string text;
  };

  std::string_view Recoded(std::string_view cell) const;
  Outcome Interpret(std::string_view cell, double& value, std::string& text) const;
  Outcome InterpretLabelled(std::string_view code, std::string_view label, double& value,
                            std::string& text) const;
  Outcome InterpretPlain(std::string_view cell, double& value, std::string& text) const;
  bool IsSoughtInAnotherCase(std::string_view cell) const;
  void Read(std::string_view cell, size_t row);
  void SetText(LastSeen& seen, size_t row);

  const ColumnSpec& spec_;
  const ColumnStyle style_;
  const std::optional<LabelledPart> labelled_;
  const CellReader cells_;
  std::vector<std::string> recoded_;  // What each of the codes becomes.
  std::optional<CellReader> codes_;
  std::vector<double> label_keys_;
  std::vector<std::string> folded_sought_;
  Column* column_ = nullptr;
  int64_t batch_ = 0;
  LabelMap<LastSeen> texts_;  // The cells that are no values, of earlier batches too.
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_DECODER_H_
