// Best fit: a smallest hole that fits. Equal holes may be taken in any order.

#pragma once

#include "grader/judge/policies/order.h"

namespace judge {

inline constexpr Order kSmallestFirst[] = {
    {"smallest first",
     [](const Place& at) {
       return Rank{at.sure.size(), at.gap.size()};
     }},
};

inline constexpr Policy kBestFit = {"bf", kSmallestFirst};

}  // namespace judge
