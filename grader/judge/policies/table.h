// The rule of each policy in mallockit/model/policies.py.

#pragma once

#include <string_view>

#include "grader/judge/policies/best_fit.h"
#include "grader/judge/policies/first_fit.h"
#include "grader/judge/policies/next_fit.h"
#include "grader/judge/policies/worst_fit.h"

namespace judge {

// Every hole ties with every other, so no choice is wrong.
inline constexpr Order kAllTied[] = {
    {"any order",
     [](const Place&) {
       return Rank{0, 0};
     }},
};

inline constexpr Policy kPolicies[] = {
    kFirstFit, kBestFit, kWorstFit, kNextFit, {"any", kAllTied}};

// Null for an id that has no rule. Such a policy cannot be judged.
inline const Policy* policy_named(std::string_view id) {
  for (const Policy& policy : kPolicies) {
    if (policy.id == id) return &policy;
  }
  return nullptr;
}

}  // namespace judge
