// Next fit: first fit, resuming at the hole last taken or just after it.

#pragma once

#include "grader/judge/policies/first_fit.h"
#include "grader/judge/policies/order.h"

namespace judge {

inline constexpr Policy kNextFit = {"nf", kListOrders, /*resumes=*/true};

}  // namespace judge
