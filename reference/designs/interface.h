// Gives an allocator object the assignment's C interface.

#ifndef REFERENCE_DESIGNS_INTERFACE_H_
#define REFERENCE_DESIGNS_INTERFACE_H_

#include <cstddef>

#include "search.h"

#define EXPORT_ALLOCATOR(heap)                                             \
  extern "C" {                                                             \
  void* ff_malloc(size_t size) {                                           \
    return (heap).allocate<designs::Fit::kFirst>(size);                    \
  }                                                                        \
  void* bf_malloc(size_t size) {                                           \
    return (heap).allocate<designs::Fit::kBest>(size);                     \
  }                                                                        \
  void ff_free(void* ptr) { (heap).release(ptr); }                         \
  void bf_free(void* ptr) { (heap).release(ptr); }                         \
  unsigned long get_data_segment_size() { return (heap).segment_bytes(); } \
  unsigned long get_data_segment_free_space_size() {                       \
    return (heap).free_bytes();                                            \
  }                                                                        \
  }

#endif  // REFERENCE_DESIGNS_INTERFACE_H_
