// Space that is surely free, and what is known of its past.

#pragma once

#include <algorithm>
#include <cstdint>

#include "grader/judge/call.h"

namespace judge {

// The simplest first.
enum class Origin { kFreed, kLeftover, kRemainder, kMerged };

// A list by age may count a hole as freed at any call from one to the other.
struct Age {
  int64_t oldest = -kVast;
  int64_t newest = kVast;
};

struct Hole {
  Span span;
  Origin origin = Origin::kLeftover;
  Age age = {};
  Bytes held = 0;             // a request that this very space has served
  bool has_leftover = false;  // came with a growth, beyond what was asked for

  // An allocator that merges late may have it in this many more pieces. That
  // holds only until the heap next grows, so the count of growths goes with it.
  int64_t joints = 0;
  int64_t growths = 0;

  // For rules/space.h.
  Span last_freed = {};            // the payload of one block that was here
  bool last_freed_is_cut = false;  // a request has taken some of it since
  Span seam = {};  // from the last byte of one freed block to the next's first

  Bytes size() const { return span.size(); }
};

// `upper` starts where `lower` ends. Their joints are the caller's to add up.
inline Hole merged(const Hole& lower, const Hole& upper) {
  Hole hole = lower.last_freed.empty() ? upper : lower;
  hole.span = {lower.span.from, upper.span.to};
  hole.origin = Origin::kMerged;
  // An allocator that merges late may count it as new only then.
  hole.age = {std::min(lower.age.oldest, upper.age.oldest), kVast};
  hole.held = std::max(lower.held, upper.held);
  if (!lower.last_freed.empty() && !upper.last_freed.empty()) {
    hole.seam = {lower.last_freed.to - 1, upper.last_freed.from + 1};
  }
  return hole;
}

// The part of `hole` that a request for `taken` leaves at `part`.
inline Hole remainder(Hole hole, Span taken, Span part) {
  hole.span = part;
  hole.held = 0;
  if (hole.origin == Origin::kFreed) hole.origin = Origin::kRemainder;
  hole.last_freed_is_cut |= taken.overlaps(hole.last_freed);
  hole.last_freed = {std::max(hole.last_freed.from, part.from),
                     std::min(hole.last_freed.to, part.to)};
  return hole;
}

}  // namespace judge
