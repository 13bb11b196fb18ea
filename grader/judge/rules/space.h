// `reuse`, `split` and `merge`: the heap grew although a hole fitted. How that
// hole came to be says which of the three rules is broken.

#pragma once

#include <algorithm>
#include <vector>

#include "grader/judge/finding.h"
#include "grader/judge/heap.h"
#include "grader/judge/situations.h"

namespace judge::space {

// The heap must have room for the request, and not have grown yet. The holes
// that fitted are forgotten, so that the next finding is about others.
inline Finding needless_growth(Heap& heap, Bytes request, Bytes new_size,
                               Bytes address) {
  const std::vector<Hole> holes = heap.forget_holes_for(request);
  const Hole& hole = *std::ranges::min_element(holes, {}, [](const Hole& each) {
    return std::pair(each.origin, each.span.from);
  });

  Finding finding = {"reuse", "freed"};
  if (hole.origin == Origin::kRemainder) finding = {"split", "remainder"};
  if (hole.origin == Origin::kMerged) finding = {"merge", "merged"};
  if (hole.origin == Origin::kLeftover) {
    // New memory is cut up by the same code that splits a hole.
    finding = {.check = "reuse", .kind = "leftover", .situations = kSplit};
  }
  if (hole.origin == Origin::kFreed && hole.has_leftover &&
      request > hole.held) {
    finding = {"reuse", "leftover"};
  }
  finding.facts = {
      {"hole_start", hole.span.from}, {"hole_size", hole.size()},
      {"heap_size", heap.size()},     {"growth", new_size - heap.size()},
      {"address", address},           {"threshold", heap.threshold()}};
  finding.situations |= situations_of_taking(heap, hole, request);
  return finding;
}

// Notes what it proves that a request was served from this hole, and says
// whether it proves anything. Only the bytes count: the model's idea of a hole
// would also credit an allocator that never frees.
inline bool note_evidence(const Hole& hole, Span payload, Shown& shown) {
  const bool reused = payload.overlaps(hole.last_freed);
  shown.reuse |= reused;
  shown.split |= reused && hole.last_freed_is_cut;
  shown.merge |= payload.covers(hole.seam);
  return reused;
}

}  // namespace judge::space
