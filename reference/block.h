// The 16-byte header in front of every block, allocated or free.

#ifndef REFERENCE_BLOCK_H_
#define REFERENCE_BLOCK_H_

#include <stddef.h>

namespace reference {

// Addresses and sizes are multiples of one unit, which is also one header.
// Every size below the C interface counts units, header included.
constexpr size_t kUnitBytes = 16;
constexpr size_t kSmallestBlock = 2;
constexpr size_t kLargestBlock = 0x7fffffff;  // 32 GiB: fits a vector lane.

struct Block {
  static constexpr size_t kFree = 1;
  static constexpr size_t kLast = 2;  // What follows is not our memory.
  static constexpr int kFlagBits = 2;

  size_t size_and_flags;
  size_t left_hole;  // Size of the left neighbour if it is free, or else 0.

  size_t size() const { return size_and_flags >> kFlagBits; }
  bool is_free() const { return (size_and_flags & kFree) != 0; }
  size_t last() const { return size_and_flags & kLast; }
  void set(size_t size, size_t flags) {
    size_and_flags = size << kFlagBits | flags;
  }

  Block* right() { return this + size(); }
  void* payload() { return this + 1; }
  static Block* of(void* payload) { return static_cast<Block*>(payload) - 1; }
};
static_assert(sizeof(Block) == kUnitBytes);

}  // namespace reference

#endif  // REFERENCE_BLOCK_H_
