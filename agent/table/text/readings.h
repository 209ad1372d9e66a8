// Two more ways to make a number of a cell or of a formula's label.
#ifndef COFIT_AGENT_TABLE_TEXT_READINGS_H_
#define COFIT_AGENT_TABLE_TEXT_READINGS_H_

#include <optional>
#include <string_view>

namespace cofit {

// Past this, codes that differ may be the same double.
inline constexpr double kLargestCode = 1e15;

// Whether it has a letter e between digits, as the identifiers "00e1" and "00e2" do. Programs write
// an exponent with its sign.
bool IsLikeIdentifier(std::string_view label);

// Whether the label spells a number, TRUE or FALSE.
bool IsNumberLabel(std::string_view label);

// A finite number that is equal for two labels just if they mean the same: the number that the
// label spells, or else 61 bits of its hash, as a number of more than 200 digits.
double KeyOf(std::string_view label);

// The days from 1970-01-01 to "2024-01-31". As in R, a time of day after it is ignored.
std::optional<double> ParseIsoDate(std::string_view text);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_READINGS_H_
