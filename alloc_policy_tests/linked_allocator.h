// The allocator in libmymalloc.so, with the policy that -DFF or -DBF chose.

#ifndef ALLOC_POLICY_TESTS_LINKED_ALLOCATOR_H_
#define ALLOC_POLICY_TESTS_LINKED_ALLOCATOR_H_

#include <cstddef>

#if defined(FF) && defined(BF)
#error "Choose one policy: -DFF or -DBF."
#endif

// Declared here because a my_malloc.h written in C need not be valid C++.
extern "C" {
void* ff_malloc(size_t size);
void ff_free(void* ptr);
void* bf_malloc(size_t size);
void bf_free(void* ptr);

// A library has one of these two pairs. The other pair is null.
[[gnu::weak]] unsigned long get_data_segment_size();
[[gnu::weak]] unsigned long get_data_segment_free_space_size();
[[gnu::weak]] unsigned long get_largest_free_data_segment_size();
[[gnu::weak]] unsigned long get_total_free_size();

// For the experiments; null unless the allocator has one fixed segment. One
// sets its size before the first request, the other visits it from the bottom.
[[gnu::weak]] bool fixed_segment_resize(size_t bytes);
[[gnu::weak]] void fixed_segment_walk(void (*visit)(const char* kind,
                                                    size_t bytes));
}

namespace workloads {

struct LinkedAllocator {
#ifdef BF
  static void* allocate(size_t size) { return bf_malloc(size); }
  static void release(void* block) { bf_free(block); }
#else
  static void* allocate(size_t size) { return ff_malloc(size); }
  static void release(void* block) { ff_free(block); }
#endif
};

}  // namespace workloads

#endif  // ALLOC_POLICY_TESTS_LINKED_ALLOCATOR_H_
