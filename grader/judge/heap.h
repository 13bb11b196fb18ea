// What any legal allocator's heap must look like, given what it has returned.
//
// Holes are only the space that is *surely* free. Space that may be a sentinel
// or an unsplit surplus belongs to no hole: the allocator may use it, or not.
// So it is always safe to forget a hole.

#pragma once

#include <algorithm>
#include <set>
#include <span>
#include <vector>

#include "grader/judge/hole.h"
#include "grader/judge/hole_index.h"
#include "grader/judge/layout.h"
#include "grader/judge/terms.h"

namespace judge {

class Heap {
 public:
  // A block also names the *gap* above it: the space up to the next block.
  using Position = Layout::Position;

  // The layout must be empty, and change only through this object.
  Heap(Layout& layout, const Terms& terms, std::span<const Order> orders,
       Bytes size)
      : layout_(layout),
        design_(terms.design),
        threshold_(std::max(terms.split_threshold, design_.most(1) + 1)),
        keeps_widths_(terms.edition == Edition::kLargestFree),
        size_(size),
        index_(orders) {
    list(layout_.bottom());
  }

  Layout& layout() const { return layout_; }
  const Design& design() const { return design_; }
  HoleIndex& index() { return index_; }
  Bytes size() const { return size_; }
  Bytes threshold() const { return threshold_; }  // less need not be split off
  bool is_bare() const { return layout_.empty() && hole_count_ == 0; }

  int64_t hole_count() const { return hole_count_; }
  Bytes hole_bytes() const { return hole_bytes_; }
  Bytes block_bytes() const { return block_bytes_; }
  int64_t joints() const { return joints_; }
  int64_t joints(const Hole& hole) const {
    return hole.growths == growths_ ? hole.joints : 0;
  }

  // Only in the largest-free edition.
  Bytes widest_gap() const { return *widths_.rbegin(); }

  // The most that a hole above this block can cover.
  Span gap(Position position) const {
    const Block* next = layout_.above(position);
    return {position->second.end,
            next != nullptr ? next->start : size_ + design_.most_header};
  }

  // The largest footprint that surely fits.
  Bytes room(const Hole& hole) const {
    return std::max(hole.size(), hole.held > 0 ? design_.most(hole.held) : 0);
  }

  bool has_room_for(Bytes request) const {
    return index_.most_room() >= design_.most(request);
  }

  // The hole must exist.
  std::pair<const Hole&, Span> hole_at(Bytes start) const {
    const auto position = layout_.below(start);
    const auto& holes = position->second.holes;
    return {
        *std::ranges::find(holes, start, [](auto& h) { return h.span.from; }),
        gap(position)};
  }

  // In O(n), so not for every call.
  std::vector<Hole> holes() const {
    std::vector<Hole> all;
    for (auto at = layout_.bottom(); at != layout_.end(); ++at) {
      all.insert(all.end(), at->second.holes.begin(), at->second.holes.end());
    }
    return all;
  }

  // Whether a block there would leave its neighbours their footprints.
  bool allows(Position below, const Block& block) const {
    const Span space = gap(below);
    return (layout_.empty() || block.start >= space.from) &&
           block.end <= space.to;
  }

  // A working allocator takes one end of a hole, so this proves nothing.
  bool is_in_the_middle(const Hole& hole, const Block& block) const {
    return block.start - hole.span.from > design_.blur &&
           hole.span.to - block.end > design_.blur;
  }

  // Whether its surplus has room for a header of its own.
  bool may_be_split(const Block& block) const {
    return block.reach - block.end - design_.blur >=
           std::max<Bytes>(design_.metadata, 1);
  }

  void move_break(Bytes size) {
    if (size == size_) return;
    const auto top = layout_.top();
    unlist(top);
    if (size > size_) {
      grow(top->second.holes, size);
    } else {
      trim(top->second, size);
    }
    size_ = size;
    list(top);
  }

  // `old_size` is the heap's, before the call that made the block.
  Position allocate(Position below, Block block, Bytes old_size,
                    bool is_first) {
    unlist(below);
    Block& left = below->second;
    if (below != layout_.bottom()) follow(left, block);
    if (!is_first) keep_leftover(block, old_size);
    Holes holes = std::move(left.holes);
    left.holes.clear();
    for (Hole& hole : holes) {
      hole.age.newest = std::max(hole.age.newest, block.made_by);
      cut(hole, left, block);
    }
    if (is_first) forget_start_up(left, block.start);
    block_bytes_ += block.footprint();
    const auto position = layout_.insert_above(below, std::move(block));
    list(below);
    list(position);
    return position;
  }

  // Returns the block, and the gap that it is now part of.
  std::pair<Block, Position> release(Position position, int64_t index) {
    const auto below = std::prev(position);
    unlist(below);
    unlist(position);
    Block block = layout_.take(position);
    block_bytes_ -= block.footprint();

    Holes& holes = below->second.holes;
    append(holes, {.span = {block.start, block.reach},
                   .origin = Origin::kFreed,
                   .age = {index, index},
                   .held = block.size,
                   .has_leftover = block.has_leftover,
                   .last_freed = block.payload()});
    const size_t own = holes.size() - 1;
    for (const Hole& hole : block.holes) append(holes, hole);
    if (gap(below) != holes[own].span || block.reach > block.end) {
      // It may have merged with something unseen, of any age.
      for (Hole& hole : holes) hole.age = {};
      set_joints(holes[own], joints(holes[own]) + 1);
    }
    list(below);
    return {std::move(block), below};
  }

  // Forgets every hole that has room for the request, and returns them.
  std::vector<Hole> forget_holes_for(Bytes request) {
    std::vector<Hole> forgotten;
    while (const auto start = index_.any_with(design_.most(request))) {
      const auto position = layout_.below(*start);
      unlist(position);
      std::erase_if(position->second.holes, [&](const Hole& hole) {
        if (hole.span.from == *start) forgotten.push_back(hole);
        return hole.span.from == *start;
      });
      list(position);
    }
    return forgotten;
  }

  // After calls that were not seen, a hole may be of any age, and in as many
  // pieces as it can hold. In O(n).
  void forget_history() {
    for (auto at = layout_.bottom(); at != layout_.end(); ++at) {
      if (at->second.holes.empty()) continue;
      unlist(at);
      for (Hole& hole : at->second.holes) {
        hole.age = {};
        set_joints(hole, hole.size() / design_.least(1));
      }
      list(at);
    }
  }

  // For a block that may have taken more than its footprint.
  void forget_holes_above(Position position) {
    unlist(position);
    position->second.holes.clear();
    position->second.reach = position->second.end;
    list(position);
  }

 private:
  // At each end of new memory, this much may be a sentinel, a header or
  // padding.
  static constexpr Bytes kEdge = kMostMetadata + kMostRounding;
  // Keeps the work for one call constant.
  static constexpr size_t kMostHolesInAGap = 8;

  // A gap is taken out of the index and the sums while it changes.
  void unlist(Position position) { count(position, -1); }

  void list(Position position) {
    Holes& holes = position->second.holes;
    while (holes.size() > kMostHolesInAGap) {
      holes.erase(std::ranges::min_element(holes, {}, &Hole::size));
    }
    count(position, 1);
  }

  void count(Position position, int64_t sign) {
    const Holes& holes = position->second.holes;
    if (holes.empty() && !keeps_widths_) return;
    const Span space = gap(position);
    if (keeps_widths_ && sign > 0) widths_.insert(space.size());
    if (keeps_widths_ && sign < 0) widths_.erase(widths_.find(space.size()));
    // A chunk's leftover, and what has merged with it, may be kept for last.
    const bool in_top_chunk =
        design_.grows_by_chunks && position == layout_.top();
    for (const Hole& hole : holes) {
      const HoleIndex::Entry entry = {
          {hole.span, space, hole.age},
          room(hole),
          in_top_chunk || hole.origin == Origin::kLeftover};
      sign > 0 ? index_.add(entry) : index_.remove(entry);
      hole_count_ += sign;
      hole_bytes_ += sign * hole.size();
      joints_ += sign * joints(hole);
    }
  }

  void set_joints(Hole& hole, int64_t joints) const {
    hole.joints = joints;
    hole.growths = growths_;
  }

  // Adds a hole above the others, as one with the last if they touch.
  void append(Holes& holes, const Hole& hole) const {
    if (holes.empty() || holes.back().span.to < hole.span.from) {
      holes.push_back(hole);
    } else if (holes.back().span.to < hole.span.to) {
      const int64_t both = joints(holes.back()) + joints(hole) + 1;
      holes.back() = merged(holes.back(), hole);
      set_joints(holes.back(), both);
    }
  }

  // Settles how far the block to the left of a new one reaches.
  void follow(Block& left, Block& block) const {
    block.reach = std::max(block.reach, left.reach);
    if (block.start <= std::max(left.reach, left.end + design_.blur)) {
      left.reach = block.start;
    }
  }

  // A growth too small to leave a hole of its own must still come back when
  // its block is freed.
  void keep_leftover(Block& block, Bytes old_size) const {
    const Bytes sure_end = size_ - kMostMetadata;
    if (size_ > old_size && !design_.loses_leftover &&
        leftover(old_size, size_).size() < threshold_ &&
        sure_end > block.reach + design_.blur && block.start >= old_size) {
      block.reach = sure_end;
      block.has_leftover = true;
    }
  }

  // Gives what the new block leaves of a hole to the gap below or above it.
  void cut(Hole hole, Block& left, Block& block) const {
    const Span taken = {block.start, block.end};
    const Bytes rest = block.end + design_.blur;
    if (is_in_the_middle(hole, block)) hole.last_freed = hole.seam = {};
    if (hole.span.to <= block.start) {
      // The block that was here may have reached into what is now taken.
      if (hole.span.from + room(hole) > block.start) hole.held = 0;
      left.holes.push_back(hole);
    } else if (hole.span.from >= block.end) {
      // Past space that is not known may lie more of the hole that was used.
      if (hole.span.to - rest < threshold_) return;
      block.holes.push_back(hole.span.from < rest
                                ? remainder(hole, taken, {rest, hole.span.to})
                                : hole);
    } else {
      if (hole.span.from < block.start) {
        left.holes.push_back(
            remainder(hole, taken, {hole.span.from, block.start}));
      }
      if (hole.span.to - rest >= threshold_) {
        block.holes.push_back(remainder(hole, taken, {rest, hole.span.to}));
        block.reach = rest;
      } else {
        block.reach = std::max(block.reach, hole.span.to);
      }
    }
  }

  // What lies below the very first block may be start-up overhead.
  void forget_start_up(Block& bottom, Bytes first_address) const {
    bottom.holes.clear();
    const bool is_overhead = first_address <= kEdge && !design_.grows_by_chunks;
    bottom.end = is_overhead ? first_address : 0;
  }

  static Span leftover(Bytes old_size, Bytes new_size) {
    return {old_size + kEdge + kMostMetadata, new_size - kEdge};
  }

  void grow(Holes& top_holes, Bytes size) {
    for (Hole& hole : top_holes) hole.age = {};
    // The allocator found that nothing fits, so it has merged all it can.
    ++growths_;
    joints_ = 0;
    const Span span = leftover(size_, size);
    if (span.size() >= threshold_ && !design_.loses_leftover) {
      top_holes.push_back({span});
    }
  }

  static void trim(Block& top, Bytes size) {
    const Bytes sure_end = size - kEdge;
    for (Hole& hole : top.holes) {
      if (hole.span.to <= sure_end) continue;
      hole.span.to = sure_end;
      hole.held = 0;
      hole.age.newest = kVast;
    }
    std::erase_if(top.holes,
                  [](const Hole& hole) { return hole.span.empty(); });
    top.reach = std::max(top.end, std::min(top.reach, sure_end));
  }

  Layout& layout_;
  const Design& design_;
  const Bytes threshold_;
  const bool keeps_widths_;
  Bytes size_;
  HoleIndex index_;
  std::multiset<Bytes> widths_;  // of the gaps
  int64_t hole_count_ = 0;
  Bytes hole_bytes_ = 0;
  Bytes block_bytes_ = 0;
  int64_t joints_ = 0;
  int64_t growths_ = 0;
};

}  // namespace judge
