// What the addresses of the live blocks say about a heap.

#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "grader/judge/terms.h"

namespace workload_runner {

struct Block {
  uintptr_t address;
  size_t bytes;
};

using Counts = std::map<size_t, size_t>;  // bytes -> how many

class Heap {
 public:
  // The blocks lie within the heap, and do not overlap.
  Heap(uintptr_t start, uintptr_t end, std::vector<Block> blocks,
       const judge::Design& design = {})
      : start_(start), end_(end), blocks_(std::move(blocks)) {
    std::ranges::sort(blocks_, {}, &Block::address);
    for (const Block& block : blocks_) live_bytes_ += block.bytes;
    add_padding(design);
  }

  size_t bytes() const { return end_ - start_; }

  size_t live_bytes() const { return live_bytes_; }  // as requested

  // The least room that any block has before the next: its metadata.
  size_t smallest_gap() const {
    size_t smallest = bytes();
    for (size_t i = 1; i < blocks_.size(); ++i) {
      smallest =
          std::min(smallest, blocks_[i].address - end_of(blocks_[i - 1]));
    }
    return smallest;
  }

  // Hole sizes, metadata included. A gap that could not hold a block of its
  // own is the surplus of an unsplit block, not a hole.
  Counts holes(size_t metadata) const {
    Counts holes;
    const auto count = [&](size_t gap) {
      if (gap > 2 * metadata) ++holes[gap - metadata];
    };
    uintptr_t previous_end = start_;
    for (const Block& block : blocks_) {
      count(block.address - previous_end);
      previous_end = end_of(block);
    }
    count(end_ - previous_end + metadata);  // no header follows the top
    return holes;
  }

 private:
  // Otherwise the rounding of a request would look like a small hole.
  void add_padding(const judge::Design& design) {
    uintptr_t next = end_;
    for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block) {
      const auto request = static_cast<judge::Bytes>(block->bytes);
      const auto padded = design.least(request) - design.metadata;
      block->bytes = std::min<uint64_t>(padded, next - block->address);
      next = block->address;
    }
  }

  static uintptr_t end_of(const Block& block) {
    return block.address + block.bytes;
  }

  uintptr_t start_;
  uintptr_t end_;
  std::vector<Block> blocks_;
  size_t live_bytes_ = 0;
};

}  // namespace workload_runner
