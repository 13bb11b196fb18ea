// Best fit: a list for each size, and a bitmap of the lists that have a hole.

#ifndef REFERENCE_BEST_FIT_H_
#define REFERENCE_BEST_FIT_H_

#include <stdint.h>

#include "block.h"
#include "size_tree.h"

namespace reference {

class BestFit {
 public:
  static bool cover(Block* /*end*/) { return true; }

  void insert(Block* block) {
    const size_t size = block->size();
    if (size >= kBins) return large_.insert(block);
    auto* hole = static_cast<Hole*>(block);
    hole->next = bins_[size];
    hole->link = &bins_[size];
    if (hole->next != nullptr) hole->next->link = &hole->next;
    bins_[size] = hole;
    words_[size / 64] |= uint64_t{1} << size % 64;
    summary_ |= uint64_t{1} << size / 64;
  }

  void remove(Block* block) {
    const size_t size = block->size();
    if (size >= kBins) return large_.remove(block);
    auto* hole = static_cast<Hole*>(block);
    *hole->link = hole->next;
    if (hole->next != nullptr) hole->next->link = hole->link;
    if (bins_[size] != nullptr) return;
    words_[size / 64] &= ~(uint64_t{1} << size % 64);
    if (words_[size / 64] == 0) summary_ &= ~(uint64_t{1} << size / 64);
  }

  Block* take(size_t size) {
    Block* hole = find(size);
    if (hole != nullptr) remove(hole);
    return hole;
  }

  size_t bytes() const { return sizeof(*this); }

 private:
  static constexpr size_t kBins = 4096;

  struct Hole : Block {
    Hole* next;
    Hole** link;
  };

  Block* find(size_t size) const {
    if (size >= kBins) return large_.find(size);
    const uint64_t near = words_[size / 64] >> size % 64;
    if (near != 0) return bins_[size + __builtin_ctzll(near)];
    const uint64_t far = summary_ & ~uint64_t{1} << size / 64;
    if (far == 0) return large_.find(size);
    const size_t word = __builtin_ctzll(far);
    return bins_[word * 64 + __builtin_ctzll(words_[word])];
  }

  SizeTree large_;
  uint64_t summary_ = 0;
  uint64_t words_[kBins / 64] = {};
  Hole* bins_[kBins] = {};
};

}  // namespace reference

#endif  // REFERENCE_BEST_FIT_H_
