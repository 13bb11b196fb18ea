// One segment that never grows. The list holds the allocated blocks, and a hole
// is whatever lies between two of them, so nothing is ever split or merged.

#ifndef REFERENCE_DESIGNS_FIXED_SEGMENT_H_
#define REFERENCE_DESIGNS_FIXED_SEGMENT_H_

#include <algorithm>
#include <cstddef>

#include "block.h"
#include "growth.h"
#include "search.h"

namespace designs {

class FixedSegment {
 public:
  struct Block {
    size_t size;
    Block* next;
  };

  // The room, often none, between a block and the next.
  struct Gap {
    Block* before = nullptr;
    size_t bytes = 0;

    explicit operator bool() const { return before != nullptr; }
    size_t size() const { return bytes; }
  };

  explicit constexpr FixedSegment(size_t bytes) : bytes_(bytes) {}

  // The segment is taken at the first request. Until then its size can change.
  bool resize(size_t bytes) {
    if (head_ != nullptr || bytes < sizeof(Block) || bytes > kLargestRequest)
      return false;
    bytes_ = bytes;
    return true;
  }

  template <Fit kFit>
  void* allocate(size_t request) {
    if (request > bytes_ || (head_ == nullptr && !open())) return nullptr;
    const size_t size = block_size<Block>(std::max(request, kSmallestRequest));
    const Gap gap = search<kFit>(*this, size);
    if (!gap) return nullptr;
    Block* block = end_of(gap.before);
    *block = {size, gap.before->next};
    gap.before->next = block;
    return block + 1;
  }

  void release(void* pointer) {
    for (Block* before = head_; before && before->next; before = before->next) {
      if (before->next + 1 == pointer) {
        before->next = before->next->next;
        return;
      }
    }
  }

  size_t segment_bytes() const { return head_ != nullptr ? bytes_ : 0; }

  size_t free_bytes() const {
    size_t total = 0;
    for (Gap gap = first(); gap; gap = next(gap)) total += gap.size();
    return total;
  }

  Gap first() const { return gap_after(head_); }
  Gap next(Gap gap) const { return gap_after(gap.before->next); }

 private:
  static constexpr size_t kSmallestRequest = 64;

  bool open() {
    head_ = static_cast<Block*>(extend(bytes_));
    if (head_ != nullptr) *head_ = {sizeof(Block), nullptr};
    return head_ != nullptr;
  }

  Gap gap_after(Block* block) const {
    if (block == nullptr) return {};
    Block* limit = block->next != nullptr ? block->next : offset(head_, bytes_);
    const auto room =
        reinterpret_cast<char*>(limit) - reinterpret_cast<char*>(end_of(block));
    return {block, static_cast<size_t>(room)};
  }

  size_t bytes_;
  Block* head_ = nullptr;  // a block with no payload, at the segment's start
};

}  // namespace designs

#endif  // REFERENCE_DESIGNS_FIXED_SEGMENT_H_
