// The `blocks` rule. It needs no model of the allocator, only addresses.

#pragma once

#include <optional>

#include "grader/judge/finding.h"
#include "grader/judge/layout.h"

namespace judge::blocks {

// sbrk always grants this much, so up to here null is no answer.
inline constexpr Bytes kSureHeap = Bytes{1} << 28;

inline Finding against(std::string_view kind, const Block& other,
                       Bytes address = 0) {
  return {"blocks",
          kind,
          {{"address", address},
           {"other_id", other.id},
           {"other_start", other.start},
           {"other_size", other.size}}};
}

inline std::optional<Finding> judge_break(Layout& layout, Bytes heap_size) {
  const Block& top = layout.top()->second;
  if (top.payload().to <= heap_size) return std::nullopt;
  return against("cut off", top);
}

inline std::optional<Finding> judge_null(Bytes request, Bytes heap_size) {
  if (request == 0 || request >= kSureHeap - heap_size) return std::nullopt;
  return Finding{"blocks", "null", {{"heap_size", heap_size}}};
}

// `below` is the last live block that starts at or below the new one.
inline std::optional<Finding> judge_place(Layout& layout,
                                          Layout::Position below, Span payload,
                                          Bytes heap_size) {
  if (payload.from < 0 || payload.to > heap_size) {
    return Finding{"blocks",
                   "outside",
                   {{"address", payload.from}, {"heap_size", heap_size}}};
  }
  for (const Block* other : {&below->second, layout.above(below)}) {
    if (other != nullptr &&
        (other->payload().overlaps(payload) || other->start == payload.from)) {
      return against("overlap", *other, payload.from);
    }
  }
  return std::nullopt;
}

}  // namespace judge::blocks
