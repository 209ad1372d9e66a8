#include "agent/table/text/decoder.h"

#include <fmt/core.h>

#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "agent/table/source/dates.h"
#include "agent/table/source/spelling.h"
#include "agent/table/text/readings.h"

namespace cofit {
namespace {

using Type = ColumnSpec::Type;

constexpr size_t kMostKnownTexts = 2048;

bool SaysUnknown(std::string_view label) {
  static constexpr std::array kPhrases = {
      "unknown",   "missing",    "refused",      "don't know",   "do not know",    "not known",
      "no answer", "not stated", "not recorded", "not answered", "not applicable", "inapplicable"};
  const std::string words = absl::AsciiStrToLower(std::string(label));
  return std::ranges::any_of(
      kPhrases, [&](const char* phrase) { return words.find(phrase) != std::string::npos; });
}

}  // namespace

// Codes are matched as levels are, so "1" also recodes "1.0", and "f" recodes "F".
ColumnDecoder::ColumnDecoder(const ColumnSpec& spec, const ColumnRules& rules)
    : spec_(spec),
      style_(rules.style),
      labelled_(rules.labelled),
      cells_(spec.labels, rules.missing, rules.style) {
  std::vector<std::string> codes;
  for (auto [code, value] : rules.recode) {
    if (style_.decimal == ',' && spec.type == Type::kNumber && IsNumberLabel(value))
      std::ranges::replace(value, '.', ',');
    codes.push_back(code);
    recoded_.push_back(value);
  }
  if (!codes.empty()) codes_.emplace(codes, std::span<const std::string>(), style_);
  if (spec.type != Type::kKey) return;
  for (const std::string& label : spec.labels) label_keys_.push_back(KeyOf(label));
  for (const std::string& label : spec.sought) folded_sought_.push_back(Folded(label));
}

void ColumnDecoder::Begin(Column& column, size_t rows) {
  column_ = &column;
  column.values.resize(rows);
  column.texts.clear();
  column.text_of_row.clear();
  ++batch_;
  if (texts_.size() > kMostKnownTexts) texts_.clear();
}

void ColumnDecoder::Append(std::string_view cell) {
  column_->values.emplace_back();
  Read(cell, column_->values.size() - 1);
}

void ColumnDecoder::AppendStray(std::string_view cell) {
  column_->values.emplace_back();
  LastSeen seen{.text = std::string(cell)};
  SetText(seen, column_->values.size() - 1);
}

void ColumnDecoder::ReadRows(const Grid& grid, size_t row, size_t end) {
  const std::span<double> values = std::span(column_->values).first(end);
  const bool plain = (spec_.type == Type::kNumber || spec_.type == Type::kLabelOrNumber) &&
                     !codes_ && style_.numbers;
  for (; row < end; ++row) {
    if (plain && (row == 0 || column_->Text(row - 1) == nullptr))
      row += cells_.ReadDecimals(grid, spec_.place, row, values.subspan(row));
    if (row < end) Read(grid.Cell(row, spec_.place), row);
  }
}

void ColumnDecoder::End() {
  if (!column_->texts.empty()) column_->text_of_row.resize(column_->values.size(), Column::kNoText);
}

std::string_view ColumnDecoder::Recoded(std::string_view cell) const {
  double place = 0;
  return codes_ && codes_->Read(cell, place) == Outcome::kValue
             ? recoded_[static_cast<size_t>(place)]
             : cell;
}

// Sets `text` if the cell is no value.
ColumnDecoder::Outcome ColumnDecoder::Interpret(std::string_view cell, double& value,
                                                std::string& text) const {
  const size_t mark = style_.typed ? cell.find(kLabelMark) : std::string_view::npos;
  if (spec_.type == Type::kText) {
    text = cell.substr(mark + 1);
    return Outcome::kInvalid;
  }
  return mark == std::string_view::npos
             ? InterpretPlain(Recoded(cell), value, text)
             : InterpretLabelled(Trim(cell.substr(0, mark)), Trim(cell.substr(mark + 1)), value,
                                 text);
}

// The site file may name the cell by either. It is its code as a number, and else its label, unless
// only the code is a level. A label that is another number, or no answer, puts the code in doubt.
ColumnDecoder::Outcome ColumnDecoder::InterpretLabelled(std::string_view code,
                                                        std::string_view label, double& value,
                                                        std::string& text) const {
  for (const std::string_view name : {label, code}) {
    if (const std::string_view recoded = Recoded(name); recoded.data() != name.data())
      return InterpretPlain(recoded, value, text);
  }
  const Outcome as_label = cells_.Read(label, value);
  double number = 0;
  const Outcome as_code = cells_.Read(code, number);
  const bool is_level = !spec_.labels.empty() && as_label == Outcome::kValue;
  if (!is_level && (as_label == Outcome::kMissing || as_code == Outcome::kMissing))
    return Outcome::kMissing;
  if (labelled_)
    return InterpretPlain(labelled_ == LabelledPart::kCode ? code : label, value, text);
  if (spec_.type == Type::kNumber &&
      (as_label == Outcome::kValue ? value != number : SaysUnknown(label))) {
    text = fmt::format("{}{}{}", code, kLabelledWords, label);
    return Outcome::kInvalid;
  }
  const bool by_code = spec_.type == Type::kNumber ||
                       (!spec_.labels.empty() && !is_level && as_code == Outcome::kValue);
  return InterpretPlain(by_code ? code : label, value, text);
}

ColumnDecoder::Outcome ColumnDecoder::InterpretPlain(std::string_view cell, double& value,
                                                     std::string& text) const {
  const Outcome outcome = cells_.Read(cell, value);
  if (outcome == Outcome::kMissing) return outcome;
  if (spec_.type == Type::kNumber || spec_.type == Type::kCategory ||
      spec_.type == Type::kLabelOrNumber) {
    if (outcome == Outcome::kInvalid) text = cell;
    return outcome;
  }
  const double day = style_.dates ? ParseDate(cell, style_.date_order).value_or(NAN) : NAN;
  const bool is_date = !std::isnan(day);
  if (spec_.type == Type::kDate) {
    value = is_date ? ParseDay(cell, style_.date_order).value_or(NAN) : NAN;
    text = cell;
    return is_date ? Outcome::kValue : Outcome::kInvalid;
  }
  if (outcome == Outcome::kValue && !label_keys_.empty()) {
    value = label_keys_[static_cast<size_t>(value)];
    return outcome;
  }
  // Each site spells a date or a number in its own way.
  const bool number = outcome == Outcome::kValue && !is_date && std::abs(value) < kLargestCode &&
                      !IsLikeIdentifier(cell);
  if (spec_.type == Type::kKey) {
    if (!number && !is_date && IsSoughtInAnotherCase(cell)) {
      text = cell;
      return Outcome::kInvalid;
    }
    if (!number) value = is_date ? KeyOf(IsoDate(day)) : KeyOf(cell);
    return Outcome::kValue;
  }
  text = is_date                                     ? IsoDate(day)
         : number && ParseNumber(cell, '.') != value ? fmt::format("{}", value)
                                                     : std::string(cell);
  return Outcome::kInvalid;
}

bool ColumnDecoder::IsSoughtInAnotherCase(std::string_view cell) const {
  return !folded_sought_.empty() && std::ranges::count(folded_sought_, Folded(cell)) > 0 &&
         std::ranges::count(spec_.sought, KeyOf(cell), KeyOf) == 0;
}

void ColumnDecoder::Read(std::string_view cell, size_t row) {
  double& value = column_->values[row];
  auto known = texts_.empty() ? texts_.end() : texts_.find(cell);
  if (known == texts_.end()) {
    std::string text;
    const Outcome outcome = Interpret(cell, value, text);
    if (outcome == Outcome::kMissing) value = NAN;
    if (outcome != Outcome::kInvalid) return;
    known = texts_.try_emplace(std::string(cell), LastSeen{.text = std::move(text)}).first;
  }
  SetText(known->second, row);
}

void ColumnDecoder::SetText(LastSeen& seen, size_t row) {
  if (seen.batch != batch_) {
    seen.batch = batch_;
    seen.place = static_cast<int>(column_->texts.size());
    column_->texts.push_back(seen.text);
  }
  column_->values[row] = NAN;
  if (column_->text_of_row.size() <= row) End();
  column_->text_of_row[row] = seen.place;
}

}  // namespace cofit
