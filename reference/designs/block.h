// What every design knows about a block. Its header begins with `size`, which
// counts the header too.

#ifndef REFERENCE_DESIGNS_BLOCK_H_
#define REFERENCE_DESIGNS_BLOCK_H_

#include <cstddef>
#include <cstdint>

namespace designs {

inline constexpr size_t kLargestRequest = PTRDIFF_MAX / 2;

template <class Block>
size_t block_size(size_t request) {
  constexpr size_t kRounding = 16;
  if (request == 0) request = 1;
  return sizeof(Block) + (request + kRounding - 1) / kRounding * kRounding;
}

template <class Block>
Block* offset(Block* block, size_t bytes) {
  return reinterpret_cast<Block*>(reinterpret_cast<char*>(block) + bytes);
}

template <class Block>
Block* end_of(Block* block) {
  return offset(block, block->size);
}

// A hole, and where its list keeps it. With no hole, it is the list's end.
template <class Block>
struct Place {
  Block* hole = nullptr;
  Block* before = nullptr;  // singly linked lists need it to unlink the hole

  explicit operator bool() const { return hole != nullptr; }
  size_t size() const { return hole->size; }
};

}  // namespace designs

#endif  // REFERENCE_DESIGNS_BLOCK_H_
