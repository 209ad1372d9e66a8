#include "agent/table/text/bytes.h"

#include <algorithm>
#include <bit>

namespace cofit {
namespace {

COFIT_ALSO_AVX2 size_t CountInStrides(std::string_view text, char byte) {
  size_t count = 0;
  for (size_t at = 0; at < text.size(); at += kStrideBytes)
    count += std::popcount(PlacesOf(&text[at], byte, byte));
  return count;
}

}  // namespace

size_t CountBytes(std::string_view text, char byte) {
  const size_t whole = text.size() / kStrideBytes * kStrideBytes;
  return CountInStrides(text.substr(0, whole), byte) + std::ranges::count(text.substr(whole), byte);
}

}  // namespace cofit
