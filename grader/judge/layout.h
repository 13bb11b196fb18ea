// The live blocks in address order, each with the holes above it.
//
// A block is drawn from its pointer to its pointer plus its footprint. That
// shifts every block by the same header size, so neighbours still touch and the
// header's size need not be known.

#pragma once

#include <iterator>
#include <list>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "grader/judge/call.h"
#include "grader/judge/hole.h"
#include "grader/judge/recycling.h"
#include "grader/judge/sorted_map.h"

namespace judge {

using Holes = std::vector<Hole, Recycling<Hole>>;

struct Block {
  int64_t id = 0;
  int64_t made_by = 0;  // the index of the call
  Bytes start = 0;
  Bytes size = 0;  // as requested
  Bytes end = 0;   // of its footprint
  // Up to here lies its surplus, or a hole too small to insist on.
  Bytes reach = 0;
  bool has_leftover = false;  // its surplus came with a growth

  // The least and the most that it took from the free-space statistic.
  std::optional<Span> charged = {};

  Holes holes = {};  // between it and the next block, rising

  Span payload() const { return {start, start + size}; }
  Bytes footprint() const { return end - start; }
};

class Layout {
 public:
  using Entry = std::pair<const Bytes, Block>;
  using Position = std::list<Entry, Recycling<Entry>>::iterator;

  Layout() = default;
  Layout(const Layout&) = delete;
  Layout& operator=(const Layout&) = delete;

  bool empty() const { return blocks_.size() == 1; }
  Position bottom() { return blocks_.begin(); }
  Position top() { return std::prev(blocks_.end()); }
  Position end() { return blocks_.end(); }

  // The last block that starts at or below the address.
  Position below(Bytes address) { return by_start_.at_or_below(address); }

  // Null above the top block.
  Block* above(Position position) {
    return position == top() ? nullptr : &std::next(position)->second;
  }

  std::optional<Position> find(int64_t id) {
    if (const auto position = by_id_.find(id)) return position;
    const auto position = by_start_.find(id);
    return position && (*position)->second.id == id ? position : std::nullopt;
  }

  void rename(Position position, int64_t id) {
    unlist_id(position->second);
    position->second.id = id;
    list_id(position);
  }

  // Has the processor fetch the blocks at these addresses, their neighbours and
  // their holes side by side. One after another, that takes most of a free.
  void prefetch(std::span<const Bytes> starts) {
    const auto fetch = [](const auto* item) {
      const char* const bytes = reinterpret_cast<const char*>(item);
      for (size_t i = 0; i < sizeof(*item); i += 64)
        __builtin_prefetch(bytes + i);
      __builtin_prefetch(bytes + sizeof(*item) - 1);
    };
    fetched_.clear();
    for (const Bytes start : starts) {
      const auto position = by_start_.find(start);
      if (!position || *position == bottom()) continue;
      fetched_.push_back(*position);
      fetch(&**position);
    }
    for (const Position position : fetched_) {
      fetch(&*std::prev(position));
      if (position != top()) fetch(&*std::next(position));
    }
    for (const Position position : fetched_) {
      for (const Position each : {std::prev(position), position}) {
        if (!each->second.holes.empty()) fetch(each->second.holes.data());
      }
    }
  }

  // It must not start where another does.
  Position insert_above(Position below, Block block) {
    const auto position =
        blocks_.emplace(std::next(below), block.start, std::move(block));
    by_start_.set(position->first, position);
    list_id(position);
    return position;
  }

  Block take(Position position) {
    Block block = std::move(position->second);
    unlist_id(block);
    by_start_.erase(block.start);
    blocks_.erase(position);
    return block;
  }

  void clear() {
    blocks_.erase(std::next(bottom()), end());
    bottom()->second.holes.clear();
    bottom()->second.end = 0;
    by_start_ = by_id_ = {kStandIn, bottom()};
  }

 private:
  // A block whose id is its start, as in the workloads, needs no second entry.
  void list_id(Position position) {
    const Block& block = position->second;
    if (block.id != block.start) by_id_.set(block.id, position);
  }

  void unlist_id(const Block& block) {
    if (block.id != block.start) by_id_.erase(block.id);
  }

  // A stand-in below the heap holds the holes under the lowest block.
  static constexpr Bytes kStandIn = -2 * kVast;

  std::list<Entry, Recycling<Entry>> blocks_{{kStandIn, {.start = kStandIn}}};
  SortedMap<Position> by_start_{kStandIn, bottom()};
  SortedMap<Position> by_id_ = by_start_;
  std::vector<Position> fetched_;
};

}  // namespace judge
