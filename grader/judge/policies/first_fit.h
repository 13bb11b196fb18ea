// First fit: the list may be in any of four orders.

#pragma once

#include "grader/judge/policies/order.h"

namespace judge {

inline constexpr Order kListOrders[] = {
    {"rising address",
     [](const Place& at) {
       return Rank{at.gap.from, at.gap.to - 1};
     }},
    {"falling address",
     [](const Place& at) {
       return Rank{1 - at.gap.to, -at.gap.from};
     }},
    {"newest first",
     [](const Place& at) {
       return Rank{-at.age.newest, -at.age.oldest};
     }},
    {"oldest first",
     [](const Place& at) {
       return Rank{at.age.oldest, at.age.newest};
     }},
};

inline constexpr Policy kFirstFit = {"ff", kListOrders};

}  // namespace judge
