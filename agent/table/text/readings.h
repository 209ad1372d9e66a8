// Another way to make a number of a cell or of a formula's label.
#ifndef COFIT_AGENT_TABLE_TEXT_READINGS_H_
#define COFIT_AGENT_TABLE_TEXT_READINGS_H_

#include <optional>
#include <string_view>

namespace cofit {

// Past this, codes that differ may be the same double.
inline constexpr double kLargestCode = 1e15;

// Whether it is a code and no number: it has a zero in front, as "01882" does, or a letter e
// between digits, as "10e1" does. Programs write an exponent with its sign.
bool IsLikeIdentifier(std::string_view label);

// Whether the label spells a number, TRUE or FALSE.
bool IsNumberLabel(std::string_view label);

// A finite number that is equal for two labels just if they mean the same: the number that the
// label spells, or else 61 bits of its hash, as a number of more than 200 digits.
double KeyOf(std::string_view label);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_READINGS_H_
