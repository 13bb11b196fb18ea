// What the judge says. It gives facts; mallockit/explain/messages.py words
// them.

#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "grader/judge/call.h"

namespace judge {

// What a trace has put the allocator through. A fault that shows only after
// certain of these is told apart from another by them: see docs/checks.md.
using Situations = uint32_t;
inline constexpr Situations kFreed = 1U << 0;
inline constexpr Situations kFreedAtBottom = 1U << 1;
inline constexpr Situations kFreedAtTop = 1U << 2;
inline constexpr Situations kTwoHoles = 1U << 3;
inline constexpr Situations kManyHoles = 1U << 4;
inline constexpr Situations kMerge = 1U << 5;
inline constexpr Situations kCloseFit = 1U << 6;
inline constexpr Situations kSplit = 1U << 7;
inline constexpr Situations kTinyRequest = 1U << 8;
inline constexpr Situations kLargeRequest = 1U << 9;
inline constexpr Situations kVastRequest = 1U << 10;
inline constexpr Situations kHighAddress = 1U << 11;

// In the order of the bits.
inline constexpr std::string_view kSituationNames[] = {"free",
                                                       "free at the bottom",
                                                       "free at the top",
                                                       "two holes",
                                                       "many holes",
                                                       "merge",
                                                       "close fit",
                                                       "split",
                                                       "tiny request",
                                                       "large request",
                                                       "vast request",
                                                       "high address"};

// A first call has index 0, so this is the time before any.
inline constexpr int64_t kBeforeAnyCall = -1;

// A place in a trace.
struct Moment {
  int64_t index = kBeforeAnyCall;
  Call call;
};

struct Finding {
  std::string_view check;
  std::string_view kind;  // which way the check's rule was broken
  std::vector<std::pair<std::string_view, int64_t>> facts = {};
  // The judge fills these in.
  Moment moment = {};
  Situations situations = 0;
};

// The checks that have been seen to work.
struct Shown {
  bool reuse = false;
  bool split = false;
  bool merge = false;
  bool placement = false;
  bool accounting = false;

  void operator|=(const Shown& other) {
    reuse |= other.reuse;
    split |= other.split;
    merge |= other.merge;
    placement |= other.placement;
    accounting |= other.accounting;
  }
};

}  // namespace judge
