// The holes, sorted in each order that the allocator may still be using.

#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "grader/judge/hole.h"
#include "grader/judge/max_tree.h"
#include "grader/judge/policies/order.h"

namespace judge {

class HoleIndex {
 public:
  // One hole, as the index sees it.
  struct Entry {
    Place place;
    Bytes room;     // the largest footprint that surely fits
    bool may_wait;  // the allocator may keep it for last, in any order
  };

  struct Sorted {
    const Order* order;
    MaxTree tree = {};  // by the latest rank and the start, with the room

    // Where the first hole starts that fits, and can come no later than `last`
    // but may come later than `after`.
    std::optional<Bytes> first_fitting(Bytes footprint, int64_t after,
                                       int64_t last) const {
      const auto key = tree.first_after(after, footprint);
      if (!key || key->rank > std::min(last, kVast - 1)) return std::nullopt;
      return key->tie;
    }
  };

  explicit HoleIndex(std::span<const Order> orders) {
    for (const Order& order : orders) sorted_.push_back({&order});
  }

  void add(const Entry& entry) {
    for (Sorted& each : sorted_) each.tree.insert(key(each, entry), entry.room);
  }

  // The entry must be just as it was added.
  void remove(const Entry& entry) {
    for (Sorted& each : sorted_) each.tree.erase(key(each, entry));
  }

  Bytes most_room() const { return sorted_.front().tree.largest(); }

  // Where some hole starts that has this much room.
  std::optional<Bytes> any_with(Bytes room) const {
    const auto key = sorted_.front().tree.first_after(-2 * kVast, room);
    return key ? std::optional(key->tie) : std::nullopt;
  }

  const std::vector<Sorted>& sorted() const { return sorted_; }

  // Saves keeping that order up to date. The last one stays, for most_room().
  void drop(const Order* order) {
    if (sorted_.size() == 1) return;
    std::erase_if(sorted_, [&](Sorted& each) { return each.order == order; });
  }

 private:
  static MaxTree::Key key(const Sorted& sorted, const Entry& entry) {
    return {entry.may_wait ? kVast : sorted.order->rank(entry.place).latest,
            entry.place.sure.from};
  }

  std::vector<Sorted> sorted_;
};

}  // namespace judge
