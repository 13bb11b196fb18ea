// What an allocator is judged against: the rules, and its own design.

#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "grader/judge/call.h"

namespace judge {

// The most that a legal design adds to a request.
inline constexpr Bytes kMostMetadata = 64;
inline constexpr Bytes kMostRounding = 64;

// How much of the heap a request takes up. mallockit/checks/infer.py measures
// it, and mallockit/model/design.py says what each field is.
struct Design {
  std::vector<Bytes> footprints = {1};
  Bytes rounding = 1;
  Bytes blur = 0;
  Bytes metadata = 0;
  Bytes most_header = 0;
  bool grows_by_chunks = false;
  bool loses_leftover = false;

  // The least and the most that a block's footprint can be: its payload,
  // metadata and rounding together.
  Bytes least(Bytes request) const {
    const Bytes beyond = request - std::ssize(footprints);
    if (beyond <= 0) return footprints[std::max<Bytes>(request, 1) - 1];
    // Dividing is slow, and nearly every design rounds to a power of two.
    const Bytes over = beyond + rounding - 1;
    const bool is_power = (rounding & (rounding - 1)) == 0;
    const Bytes periods =
        is_power ? over & -rounding : over / rounding * rounding;
    return footprints[request - periods - 1] + periods;
  }
  Bytes most(Bytes request) const { return least(request) + blur; }

  bool valid() const {
    return 1 <= rounding && rounding <= std::ssize(footprints);
  }
};

// Which pair of statistics the library has.
enum class Edition { kClassic, kLargestFree };

struct Terms {
  std::string policy = "any";  // an id from policies/table.h
  Edition edition = Edition::kClassic;
  Bytes split_threshold = 128;
  Design design = {};
};

}  // namespace judge
