// The `accounting` rule: the statistics against the heap that the calls imply.
//
// A statistic may be off by a constant, so what is judged exactly is how it
// changes over one call. Its value is judged only within bounds.

#pragma once

#include <algorithm>
#include <optional>

#include "grader/judge/finding.h"
#include "grader/judge/heap.h"

namespace judge {

class Accountant {
 public:
  static constexpr Bytes kOffset = 128;  // the constant that is allowed

  explicit Accountant(Edition edition) : edition_(edition) {}

  // The next four are told of each call, after the heap has been.
  void note_other_call(Bytes growth) {
    step_ = {.growth = growth};
    before_ = last_;
    last_.reset();
  }

  void note_malloc(const Heap& heap, Heap::Position at, Bytes growth) {
    if (heap.layout().bottom() == std::prev(at) && at == heap.layout().top()) {
      start_up_ = std::max(start_up_, was_bare_ ? at->second.start : 0);
    }
    note_block(heap, at->second, heap.gap(at).to, growth);
    step_.made = &at->second;
  }

  void note_free(const Heap& heap, const Block& block, Heap::Position gap,
                 Bytes growth) {
    note_block(heap, block, heap.gap(gap).to, growth);
    step_.given_back = block.charged.value_or(*step_.footprint);
  }

  // A realloc may leave a surplus of any size with its block.
  void note_realloc(Bytes growth) {
    note_other_call(growth);
    surplus_is_bounded_ = false;
  }

  void forget_readings() {
    before_.reset();
    last_.reset();
  }

  std::optional<Finding> judge(Heap& heap, const Reading& first,
                               const Reading& second) {
    if (heap.is_bare()) start_up_ = std::max(start_up_, heap.size());
    for (const int which : {0, 1}) {
      const uint64_t value = first.values[which];
      if (value != second.values[which]) {
        return finding("unsteady", which, value,
                       {{"again", second.values[which]}});
      }
      // Unsigned, a size that went below zero is vast.
      if (value >= kVast) return finding("wrapped", which, value, {});
    }
    last_ = first;
    if (was_bare_ || heap.is_bare()) before_.reset();  // not across start-up
    was_bare_ = heap.is_bare();
    const bool classic = edition_ == Edition::kClassic;
    const Bounds demands[] = {classic ? segment(heap) : largest(heap),
                              classic ? free_space(heap) : total_free(heap)};
    for (const int which : {0, 1}) {
      const auto [low, high, of_change] = demands[which];
      const Bytes before = of_change ? value(*before_, which) : 0;
      const Bytes found = value(first, which) - before;
      if (low <= found && found <= high) continue;
      return finding(of_change ? "change" : "value", which, first.values[which],
                     {{"low", low}, {"high", high}, {"before", before}});
    }
    return std::nullopt;
  }

 private:
  struct Bounds {
    Bytes low;
    Bytes high;
    bool of_change = false;
  };

  // The last call. A Span here is a least and a most.
  struct Step {
    Bytes growth = 0;
    std::optional<Span> footprint = {};  // with any unsplit surplus
    Block* made = nullptr;
    Span given_back = {};
  };

  static Finding finding(std::string_view kind, int which, uint64_t value,
                         decltype(Finding::facts) facts) {
    facts.insert(facts.end(), {{"statistic", which}, {"value", value}});
    return {"accounting", kind, facts};
  }

  static Bytes value(const Reading& reading, int which) {
    return static_cast<Bytes>(reading.values[which]);
  }

  void note_block(const Heap& heap, const Block& block, Bytes gap_end,
                  Bytes growth) {
    note_other_call(growth);
    Bytes limit = gap_end + std::max<Bytes>(-growth, 0);
    if (!heap.design().loses_leftover && surplus_is_bounded_) {
      limit = std::min(limit, block.end + heap.design().blur +
                                  heap.threshold() + kMostMetadata);
    }
    step_.footprint = Span{block.footprint(), limit - block.start};
  }

  // A negative offset stops at zero, so a change from or to zero says nothing.
  bool can_compare(int which) const {
    return before_ && last_ && before_->values[which] != 0 &&
           last_->values[which] != 0;
  }

  Bounds segment(const Heap& heap) const {
    const bool lossy = heap.design().loses_leftover;  // `reuse` pays for that
    if (can_compare(0)) {
      const bool may_omit = lossy && step_.footprint && step_.growth > 0;
      return {may_omit ? std::min(step_.growth, step_.footprint->from)
                       : step_.growth,
              step_.growth, true};
    }
    const Bytes held = lossy ? heap.block_bytes() : heap.size();
    return {held - kOffset - start_up_, heap.size() + kOffset};
  }

  Bounds free_space(const Heap& heap) {
    if (!step_.footprint || !can_compare(1)) return total_free(heap);
    const auto [least, most] = *step_.footprint;
    const Bytes growth = step_.growth;
    // A chunk may come and go with a sentinel of its own.
    Bytes sentinel = growth != 0 && std::abs(growth) != least ? kOffset : 0;
    if (heap.design().loses_leftover) sentinel = std::max(sentinel, growth);
    if (step_.made == nullptr) {
      const auto [low, high] = step_.given_back;
      return {growth + low, growth + std::min(high, most) + sentinel, true};
    }
    const Bytes taken = growth - (value(*last_, 1) - value(*before_, 1));
    step_.made->charged = Span{sentinel != 0 ? least : taken, taken};
    return {growth - most - sentinel, growth - least, true};
  }

  // The other edition's sizes may leave out the metadata.
  static Bytes metadata(const Heap& heap) {
    return heap.design().metadata + heap.design().blur;
  }

  Bounds total_free(const Heap& heap) const {
    Bytes low = heap.hole_bytes();
    if (edition_ != Edition::kClassic) {
      low -= metadata(heap) * (heap.hole_count() + heap.joints());
    }
    return {low - kOffset, heap.size() - heap.block_bytes() + kOffset};
  }

  static Bounds largest(Heap& heap) {
    Bytes piece = 0;
    if (const auto start = heap.index().any_with(heap.index().most_room())) {
      const Hole& hole = heap.hole_at(*start).first;
      piece = hole.size() / (1 + heap.joints(hole));
    }
    // Start-up overhead may count as a hole, and so may a header at the top.
    Layout& layout = heap.layout();
    const Block* lowest = layout.above(layout.bottom());
    const Bytes widest =
        std::max({heap.widest_gap(), lowest != nullptr ? lowest->start : 0,
                  heap.size() + kMostMetadata - layout.top()->second.end});
    return {piece - metadata(heap) - kOffset, widest + kOffset};
  }

  const Edition edition_;
  Step step_;
  std::optional<Reading> last_;    // taken since the last call
  std::optional<Reading> before_;  // taken just before it
  Bytes start_up_ = 0;  // overhead, which either statistic may count or not
  bool was_bare_ = true;
  bool surplus_is_bounded_ = true;
};

}  // namespace judge
