// Notes what each call puts the allocator through. In doubt it notes too much.

#pragma once

#include "grader/judge/finding.h"
#include "grader/judge/heap.h"

namespace judge {

inline Situations situations_of(const Call& call) {
  Situations found = call.op == Op::kHigh ? kHighAddress : 0;
  if (!call.asks_for_a_block()) return found;
  if (call.size < 32) found |= kTinyRequest;
  if (call.size > 512) found |= kLargeRequest;
  if (call.size > 16384) found |= kVastRequest;
  return found;
}

// Before the block is freed.
inline Situations situations_of_freeing(const Heap& heap, Heap::Position at) {
  constexpr int64_t kMany = 16;
  const auto below = std::prev(at);
  const Block& left = below->second;
  const Block& block = at->second;
  Situations found = kFreed;
  if (below == heap.layout().bottom()) found |= kFreedAtBottom;
  if (at == heap.layout().top()) found |= kFreedAtTop;
  if (heap.hole_count() > 0) found |= kTwoHoles;
  if (heap.hole_count() >= kMany) found |= kManyHoles;
  if (!left.holes.empty() || !block.holes.empty() || heap.may_be_split(left) ||
      heap.may_be_split(block)) {
    found |= kMerge | kTwoHoles;
  }
  return found;
}

inline Situations situations_of_taking(const Heap& heap, const Hole& hole,
                                       Bytes request) {
  // LOOSELY in mallockit/checks/scenarios/scenario.py must be no close fit.
  constexpr Bytes kClose = 80;
  if (hole.origin == Origin::kLeftover) return 0;
  const Design& design = heap.design();
  const Bytes left = heap.room(hole) - design.most(request);
  Situations found = left < kClose ? kCloseFit : 0;
  // For a moment, the hole and its remainder may both be listed.
  if (left >= std::max<Bytes>(design.metadata, 1)) found |= kSplit | kTwoHoles;
  return found;
}

// For a block that was cut from space of which the model knows nothing.
inline constexpr Situations kUnknownFit = kCloseFit | kSplit | kTwoHoles;

// For a request that went wrong, and may have tried any hole. In O(n).
inline Situations situations_of_trying(const Heap& heap, Bytes request) {
  Situations found = 0;
  for (const Hole& hole : heap.holes()) {
    if (heap.room(hole) + kMostMetadata >= heap.design().most(request)) {
      found |= situations_of_taking(heap, hole, request);
    }
  }
  return found;
}

}  // namespace judge
