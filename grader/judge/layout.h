// The live blocks in address order, each with the holes above it.
//
// A block is drawn from its pointer to its pointer plus its footprint. That
// shifts every block by the same header size, so neighbours still touch and the
// header's size need not be known.

#pragma once

#include <iterator>
#include <list>
#include <optional>
#include <utility>
#include <vector>

#include "grader/judge/call.h"
#include "grader/judge/hole.h"
#include "grader/judge/sorted_map.h"

namespace judge {

struct Block {
  int64_t id = 0;
  int64_t made_by = 0;  // the index of the call
  Bytes start = 0;
  Bytes size = 0;  // as requested
  Bytes end = 0;   // of its footprint
  Bytes reach =
      0;  // up to here is its surplus, or a hole too small to insist on
  bool has_leftover = false;  // its surplus came with a growth

  // The least and the most that it took from the free-space statistic.
  std::optional<Span> charged = {};

  std::vector<Hole> holes = {};  // between it and the next block, rising

  Span payload() const { return {start, start + size}; }
  Bytes footprint() const { return end - start; }
};

class Layout {
 public:
  using Position = std::list<std::pair<const Bytes, Block>>::iterator;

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

  std::list<std::pair<const Bytes, Block>> blocks_{
      {kStandIn, {.start = kStandIn}}};
  SortedMap<Position> by_start_{kStandIn, bottom()};
  SortedMap<Position> by_id_ = by_start_;
};

}  // namespace judge
