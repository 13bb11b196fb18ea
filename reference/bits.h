// Small helpers. Their standard headers take longer to compile than the whole
// allocator, and every check compiles it.

#ifndef REFERENCE_BITS_H_
#define REFERENCE_BITS_H_

#include <stddef.h>
#include <stdint.h>

namespace reference {

template <class T>
T larger(T a, T b) {
  return a > b ? a : b;
}

template <class T>
T smaller(T a, T b) {
  return a < b ? a : b;
}

inline uint64_t bit(size_t place) { return uint64_t{1} << place; }

// The place of the lowest set bit. The word must not be 0.
inline size_t lowest_bit(uint64_t word) {
  return static_cast<unsigned>(__builtin_ctzll(word));
}

}  // namespace reference

#endif  // REFERENCE_BITS_H_
