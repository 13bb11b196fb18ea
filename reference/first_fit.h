// First fit: a bitmap of where holes start, under a tree of largest sizes.

#ifndef REFERENCE_FIRST_FIT_H_
#define REFERENCE_FIRST_FIT_H_

#include <stdint.h>

#include "block.h"
#include "mapped_array.h"

namespace reference {

class FirstFit {
 public:
  bool cover(Block* end) {
    if (height_ == 0) base_ = end;
    size_t count = (end - base_) / 64 + 1;
    if (!starts_.reserve(count)) return false;
    for (int level = 0;; ++level, count = (count + 15) / 16) {
      if (!largest_[level].reserve(count + 16)) return false;
      if (level == height_) {
        if (level > 0) largest_[level][0] = kLargestBlock;
        ++height_;
      }
      if (count <= 16) return true;
    }
  }

  void insert(Block* hole) {
    size_t i = hole - base_;
    starts_[i / 64] |= uint64_t{1} << i % 64;
    const size_t size =
        hole->size() < kLargestBlock ? hole->size() : kLargestBlock;
    i /= 64;
    for (int level = 0; level < height_ && largest_[level][i] < size;
         ++level, i /= 16) {
      largest_[level][i] = size;
    }
  }

  void remove(Block* hole) {
    const size_t i = hole - base_;
    starts_[i / 64] &= ~(uint64_t{1} << i % 64);
  }

  Block* take(size_t size) {
    size_t largest = 0;
    return height_ == 0 ? nullptr : search(height_ - 1, 0, size, largest);
  }

  size_t bytes() const {
    size_t total = sizeof(*this) + starts_.bytes();
    for (const auto& level : largest_) total += level.bytes();
    return total;
  }

 private:
  Block* search(int level, size_t node, size_t size, size_t& largest) {
    if (level < 0) {
      for (uint64_t bits = starts_[node]; bits != 0; bits &= bits - 1) {
        Block* hole = base_ + node * 64 + __builtin_ctzll(bits);
        if (hole->size() >= size) return remove(hole), hole;
        if (hole->size() > largest) largest = hole->size();
      }
      return nullptr;
    }
    for (size_t i = node * 16; i < node * 16 + 16; ++i) {
      if (largest_[level][i] >= size) {
        size_t below = 0;
        if (Block* hole = search(level - 1, i, size, below)) return hole;
        largest_[level][i] = below;
      }
      if (largest_[level][i] > largest) largest = largest_[level][i];
    }
    return nullptr;
  }

  Block* base_ = nullptr;
  int height_ = 0;
  MappedArray<uint64_t> starts_;
  MappedArray<uint32_t> largest_[14];
};

}  // namespace reference

#endif  // REFERENCE_FIRST_FIT_H_
