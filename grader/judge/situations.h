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

inline Situations situations_of_hole_count(int64_t count) {
  constexpr int64_t kMany = 16;
  return (count >= 2 ? kTwoHoles : 0) | (count >= kMany ? kManyHoles : 0);
}

// Before the block is freed.
inline Situations situations_of_freeing(const Heap& heap, Heap::Position at) {
  const auto below = std::prev(at);
  const Block& block = at->second;
  Situations found = kFreed;
  if (below == heap.layout().bottom()) found |= kFreedAtBottom;
  if (at == heap.layout().top()) found |= kFreedAtTop;
  if (!below->second.holes.empty() || !block.holes.empty() ||
      heap.may_be_split(block)) {
    return found | kMerge;
  }
  return found | situations_of_hole_count(heap.hole_count() + 1);
}

inline Situations situations_of_taking(const Heap& heap, const Hole& hole,
                                       Bytes request) {
  // LOOSELY in mallockit/checks/scenarios/scenario.py must be no close fit.
  constexpr Bytes kClose = 80;
  if (hole.origin == Origin::kLeftover) return 0;
  const Design& design = heap.design();
  const Bytes left = heap.room(hole) - design.most(request);
  Situations found = kReuse;
  if (left < kClose) found |= kCloseFit;
  if (left >= std::max<Bytes>(design.metadata, 1)) found |= kSplit;
  return found;
}

// For a request that went wrong, and may have tried any hole.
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
