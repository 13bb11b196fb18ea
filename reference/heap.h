// Splitting, merging and growing: all that the two policies have in common.

#ifndef REFERENCE_HEAP_H_
#define REFERENCE_HEAP_H_

#include <stdint.h>
#include <unistd.h>

#include "block.h"

namespace reference {

template <class Index>
class Heap {
 public:
  void* allocate(size_t request) {
    if (request > (kLargestBlock - 1) * kUnitBytes) return nullptr;
    const size_t size =
        1 + (request + (request == 0) + kUnitBytes - 1) / kUnitBytes;
    Block* block = index_.take(size);
    if (block == nullptr) return grow(size);
    const size_t spare = block->size() - size;
    if (spare >= kSmallestBlock) {
      Block* rest = block + size;
      rest->left_hole = 0;
      make_hole(rest, spare, block->last());
      block->set(size, 0);
    } else {
      block->set(block->size(), block->last());
      tell_right(block, 0);
    }
    free_units_ -= block->size();
    return block->payload();
  }

  void release(void* pointer) {
    if (pointer == nullptr) return;
    Block* block = Block::of(pointer);
    size_t size = block->size();
    size_t last = block->last();
    free_units_ += size;
    if (last == 0 && block->right()->is_free()) {
      Block* right = block->right();
      index_.remove(right);
      size += right->size();
      last = right->last();
    }
    if (block->left_hole != 0) {
      size += block->left_hole;
      block -= block->left_hole;
      index_.remove(block);
    }
    make_hole(block, size, last);
  }

  size_t segment_bytes() const { return segment_bytes_; }
  size_t free_bytes() const { return free_units_ * kUnitBytes; }
  size_t index_bytes() const { return top_ != nullptr ? index_.bytes() : 0; }

 private:
  void make_hole(Block* block, size_t size, size_t last) {
    block->set(size, Block::kFree | last);
    tell_right(block, size);
    index_.insert(block);
  }

  void tell_right(Block* block, size_t hole_size) {
    if (block->last() == 0) {
      block->right()->left_hole = hole_size;
    } else if (block->right() == end_) {
      top_ = block;
    }
  }

  [[gnu::noinline]] void* grow(size_t size) {
    char* old_break = static_cast<char*>(sbrk(0));
    const size_t padding = -reinterpret_cast<uintptr_t>(old_break) % kUnitBytes;
    const size_t bytes = padding + size * kUnitBytes;
    if (reinterpret_cast<intptr_t>(old_break) == -1) return nullptr;
    auto* block = reinterpret_cast<Block*>(old_break + padding);
    if (!index_.cover(block)) return nullptr;
    if (!index_.cover(block + size)) return nullptr;
    if (sbrk(static_cast<intptr_t>(bytes)) != old_break) return nullptr;
    segment_bytes_ += bytes;
    block->set(size, Block::kLast);
    block->left_hole = 0;
    if (block == end_) {
      top_->size_and_flags &= ~Block::kLast;
      if (top_->is_free()) block->left_hole = top_->size();
    }
    top_ = block;
    end_ = block + size;
    return block->payload();
  }

  Block* top_ = nullptr;
  Block* end_ = nullptr;
  size_t segment_bytes_ = 0;
  size_t free_units_ = 0;
  Index index_;
};

}  // namespace reference

#endif  // REFERENCE_HEAP_H_
