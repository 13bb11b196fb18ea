// The `placement` rule. Each choice rules out the orders in which another
// fitting hole surely comes earlier, and the rule is broken when none is left.

#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "grader/judge/finding.h"
#include "grader/judge/heap.h"
#include "grader/judge/policies/order.h"
#include "grader/judge/situations.h"

namespace judge {

class Placement {
 public:
  // An order that the allocator does not follow, and the choice that showed it.
  struct RuledOut {
    const Order* order;
    int64_t index;
    Bytes address;
    Place chosen;
    Span passed_over;
  };

  explicit Placement(const Policy& policy) : policy_(policy) {}

  const std::vector<RuledOut>& ruled_out() const { return ruled_out_; }

  void stop() { stopped_ = true; }

  // A free or a growth may move the place where a search resumes.
  void forget_last_choice() { last_.reset(); }

  // Before the heap has the block. `reused` says that it covers freed bytes.
  std::optional<Finding> judge(Heap& heap, Heap::Position below,
                               const Block& block, bool reused, Shown& shown) {
    if (stopped_) return std::nullopt;
    const Place chosen = place_of(heap, below, block);
    const Bytes need = heap.design().most(block.size);
    const size_t known = ruled_out_.size();
    for (const HoleIndex::Sorted& sorted : heap.index().sorted()) {
      if (policy_.resumes && !last_) break;
      const Rank rank = sorted.order->rank(chosen);
      if (const auto start = passed_over(heap, sorted, rank, need)) {
        const Hole& hole = heap.hole_at(*start).first;
        ruled_out_.push_back(
            {sorted.order, block.made_by, block.start, chosen, hole.span});
        passed_over_ |= situations_of_taking(heap, hole, block.size);
      } else if (reused && !shown.placement) {
        shown.placement = had_a_choice(sorted, rank, need);
      }
    }
    for (size_t i = known; i < ruled_out_.size(); ++i) {
      heap.index().drop(ruled_out_[i].order);
    }
    last_ = chosen;
    // A remainder may count as new, and take the search's place with it.
    if (chosen.gap != Span{block.start, block.end}) last_->age.newest = kVast;
    if (ruled_out_.size() < policy_.orders.size()) return std::nullopt;
    stop();
    return Finding{
        .check = "placement", .kind = "choice", .situations = passed_over_};
  }

 private:
  static constexpr int64_t kFirst = -2 * kVast;

  // The hole that a block came from, given the benefit of every doubt.
  static Place place_of(const Heap& heap, Heap::Position below,
                        const Block& block) {
    const Span taken = {block.start, block.end};
    Place place = {taken, heap.gap(below), {}};
    for (const Hole& hole : below->second.holes) {
      if (!hole.span.overlaps(taken)) continue;
      place.sure = {std::min(place.sure.from, hole.span.from),
                    std::max(place.sure.to, hole.span.to)};
      if (hole.span == place.gap) place.age = hole.age;
    }
    return place;
  }

  // The start of a fitting hole that the search surely came to before `chosen`.
  std::optional<Bytes> passed_over(const Heap& heap,
                                   const HoleIndex::Sorted& sorted, Rank chosen,
                                   Bytes need) const {
    const auto from_the_front = [&] {
      return sorted.first_fitting(need, kFirst, chosen.earliest - 1);
    };
    if (!policy_.resumes || !last_) return from_the_front();

    const Rank last = sorted.order->rank(*last_);
    const bool wrapped = chosen.latest < last.earliest;
    const auto start = sorted.first_fitting(
        need, last.latest, wrapped ? kVast : chosen.earliest - 1);
    if (start) {
      const auto [hole, gap] = heap.hole_at(*start);
      const Rank rank = sorted.order->rank({hole.span, gap, hole.age});
      if (rank.earliest > last.latest) return start;
    }
    return wrapped ? from_the_front() : std::nullopt;
  }

  // Whether another hole would have fitted, and been wrong.
  bool had_a_choice(const HoleIndex::Sorted& sorted, Rank chosen,
                    Bytes need) const {
    // Next fit shows itself by leaving a hole that first fit would take.
    return policy_.resumes
               ? sorted.first_fitting(need, kFirst, chosen.earliest - 1)
                     .has_value()
               : sorted.first_fitting(need, chosen.latest, kVast).has_value();
  }

  const Policy& policy_;
  std::vector<RuledOut> ruled_out_;
  std::optional<Place> last_;
  Situations passed_over_ = 0;  // what taking those holes would have meant
  bool stopped_ = false;
};

}  // namespace judge
