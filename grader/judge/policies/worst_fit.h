// Worst fit: a largest hole. Equal holes may be taken in any order.

#pragma once

#include "grader/judge/policies/order.h"

namespace judge {

inline constexpr Order kLargestFirst[] = {
    {"largest first",
     [](const Place& at) {
       return Rank{-at.gap.size(), -at.sure.size()};
     }},
};

inline constexpr Policy kWorstFit = {"wf", kLargestFirst};

}  // namespace judge
