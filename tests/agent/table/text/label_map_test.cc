#include "agent/table/text/label_map.h"

#include <gtest/gtest.h>

namespace cofit {
namespace {

TEST(LabelMap, TellsApartTextsThatDifferInAnyByteOrInLength) {
  LabelMap<int> map;
  int count = 0;
  for (size_t size = 0; size < 40; ++size) {
    for (size_t place = 0; place <= size; ++place) {
      std::string text(size, 'a');
      if (place < size) text[place] = '\xE9';
      ASSERT_TRUE(map.try_emplace(text, count).second) << size << " " << place;
      EXPECT_EQ(map.find(std::string_view(text))->second, count++);
      EXPECT_EQ(LabelTraits()(text, std::string(size, 'a')), place == size);
    }
  }
}

}  // namespace
}  // namespace cofit
