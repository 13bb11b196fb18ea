// Ways to grow the heap by one block. Each returns null when sbrk fails.

#ifndef REFERENCE_DESIGNS_GROWTH_H_
#define REFERENCE_DESIGNS_GROWTH_H_

#include <unistd.h>

#include <cstddef>
#include <cstdint>

namespace designs {

inline void* extend(size_t bytes) {
  void* start = sbrk(static_cast<intptr_t>(bytes));
  return reinterpret_cast<intptr_t>(start) == -1 ? nullptr : start;
}

struct OneSbrk {
  static void* grow(size_t header, size_t payload) {
    return extend(header + payload);
  }
};

struct TwoSbrks {
  static void* grow(size_t header, size_t payload) {
    void* block = extend(header);
    if (block == nullptr || extend(payload) != nullptr) return block;
    sbrk(-static_cast<intptr_t>(header));
    return nullptr;
  }
};

}  // namespace designs

#endif  // REFERENCE_DESIGNS_GROWTH_H_
