#include "grader/judge/sorted_map.h"

#include <doctest/doctest.h>

#include <map>
#include <random>

namespace judge {
namespace {

TEST_CASE("a sorted map agrees with std::map as it fills and empties") {
  std::mt19937 random(1);
  SortedMap<int> ours(-1, 0);
  std::map<int64_t, int> theirs{{-1, 0}};
  for (int step = 1; step < 60000; ++step) {
    const auto key = static_cast<int64_t>(random() % 1000);
    const bool filling = step / 10000 % 2 == 0;
    if (filling && random() % 4 != 0) {
      ours.set(key, step);
      theirs[key] = step;
    } else {
      ours.erase(key);
      theirs.erase(key);
    }
    const auto probe = static_cast<int64_t>(random() % 1001);
    const int below = std::prev(theirs.upper_bound(probe))->second;
    REQUIRE(ours.at_or_below(probe) == below);
    REQUIRE(ours.find(probe).value_or(-1) ==
            (theirs.contains(probe) ? below : -1));
  }
}

}  // namespace
}  // namespace judge
