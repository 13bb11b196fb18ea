// First fit. The heap is cut into stretches of 64 units (1 KiB). A word for
// each stretch marks where its holes start, and a tree over the stretches
// finds the lowest one with a hole that is large enough.

#ifndef REFERENCE_FIRST_FIT_H_
#define REFERENCE_FIRST_FIT_H_

#include <stdint.h>

#include "bits.h"
#include "block.h"
#include "mapped_array.h"
#include "max_tree.h"

namespace reference {

class FirstFit {
 public:
  // The newest hole is often the next one to be merged or taken, so it stays
  // out of the tree until another takes its place or a search begins.
  void insert(Hole hole) {
    const Hole older = newest_;
    newest_ = hole;
    if (older.block != nullptr) enter(older);
  }

  // Leaves the stretch's bound too high. The search it misleads corrects it.
  void remove(Hole hole) {
    if (hole.block == newest_.block) {
      newest_.block = nullptr;
    } else {
      unmark(hole.block);
    }
  }

  // The newest hole, if it fits and the last search proves no lower one does.
  Hole take_nearby(size_t size) {
    const Hole hole = newest_;
    if (hole.block == nullptr || hole.block >= floor_) return {};
    if (size < floor_size_ || size > hole.size) return {};
    newest_.block = nullptr;
    return hole;
  }

  Hole take(size_t size) {
    insert({});  // The newest hole joins the others.
    while (true) {
      const size_t stretch = bounds_.first_at_least(as_bound(size));
      if (stretch == MaxTree::kNone) return {};
      const Hole hole = take_from(stretch, size);
      if (hole.block != nullptr) {
        floor_ = hole.block + hole.size;
        floor_size_ = size;
        return hole;
      }
    }
  }

  bool cover(Block* base, size_t size) {
    base_ = base;
    const size_t stretches = size / kStretch + 1;
    return starts_.reserve(stretches) && bounds_.reserve(stretches);
  }

  size_t bytes() const {
    return sizeof(*this) + starts_.bytes() + bounds_.bytes();
  }

 private:
  friend struct Validator;

  static constexpr size_t kStretch = 64;

  // No request is larger than kLargestBlock, so the cap changes no choice.
  static int32_t as_bound(size_t size) {
    return static_cast<int32_t>(smaller(size, kLargestBlock));
  }

  size_t place_of(const Block* block) const { return block - base_; }

  void enter(Hole hole) {
    const size_t place = place_of(hole.block);
    starts_[place / kStretch] |= bit(place % kStretch);
    floor_ = smaller(floor_, hole.block);
    bounds_.raise(place / kStretch, as_bound(hole.size));
  }

  void unmark(const Block* block) {
    const size_t place = place_of(block);
    starts_[place / kStretch] &= ~bit(place % kStretch);
  }

  // Takes the stretch's first hole that fits, and makes its bound exact.
  Hole take_from(size_t stretch, size_t size) {
    Block* start = base_ + stretch * kStretch;
    Hole chosen;
    size_t largest_left = 0;
    for (uint64_t marks = starts_[stretch]; marks != 0; marks &= marks - 1) {
      Block* block = start + lowest_bit(marks);
      if (chosen.block == nullptr && block->size() >= size) {
        chosen = {block, block->size()};
        unmark(block);
        // The two headers that a split is about to write.
        __builtin_prefetch(block + size, 1);
        __builtin_prefetch(block + chosen.size, 1);
      } else {
        largest_left = larger(largest_left, block->size());
      }
    }
    bounds_.set(stretch, as_bound(largest_left));
    return chosen;
  }

  Hole newest_;
  // No marked hole below floor_ is as large as floor_size_.
  Block* floor_ = nullptr;
  size_t floor_size_ = 0;

  Block* base_ = nullptr;  // Where stretch 0 begins.
  MappedArray<uint64_t> starts_;
  MaxTree bounds_;  // No marked hole of a stretch is larger than its bound.
};

}  // namespace reference

#endif  // REFERENCE_FIRST_FIT_H_
