// A map from a cell's text, which a column of categories asks once in every row.
#ifndef COFIT_AGENT_TABLE_TEXT_LABEL_MAP_H_
#define COFIT_AGENT_TABLE_TEXT_LABEL_MAP_H_

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

#include "absl/container/flat_hash_map.h"

namespace cofit {

// Most labels are so short that two words hold them. Those are hashed and compared without a call.
struct LabelTraits {
  using is_transparent = void;
  static constexpr size_t kShort = 16;

  size_t operator()(std::string_view text) const {
    if (text.size() > kShort) return std::hash<std::string_view>()(text);
    // The two halves of a wide product mix all the bits of its factors.
    const auto [first, last] = Words(text);
    const auto product =
        static_cast<unsigned __int128>(first ^ 0x9E3779B97F4A7C15) * (last ^ 0xC2B2AE3D27D4EB4F);
    return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
  }

  bool operator()(std::string_view a, std::string_view b) const {
    return a.size() == b.size() && (a.size() > kShort ? a == b : Words(a) == Words(b));
  }

 private:
  template <typename Word>
  static std::pair<uint64_t, uint64_t> Ends(std::string_view text) {
    Word first = 0, last = 0;
    std::memcpy(&first, text.data(), sizeof(Word));
    std::memcpy(&last, text.data() + text.size() - sizeof(Word), sizeof(Word));
    return {first, last};
  }

  // Between them they hold every byte of a short text.
  static std::pair<uint64_t, uint64_t> Words(std::string_view text) {
    if (text.size() >= 8) return Ends<uint64_t>(text);
    if (text.size() >= 4) return Ends<uint32_t>(text);
    if (text.size() >= 2) return Ends<uint16_t>(text);
    return {text.empty() ? 0 : text[0], 0};
  }
};

template <typename Value>
using LabelMap = absl::flat_hash_map<std::string, Value, LabelTraits, LabelTraits>;

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_LABEL_MAP_H_
