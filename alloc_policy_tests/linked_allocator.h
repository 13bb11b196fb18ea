// The allocator in libmymalloc.so, with the policy that a flag such as -DBF
// chose.

#ifndef ALLOC_POLICY_TESTS_LINKED_ALLOCATOR_H_
#define ALLOC_POLICY_TESTS_LINKED_ALLOCATOR_H_

#include <cstddef>

#include "alloc_policy_tests/function_names.h"

#if defined(FF) + defined(BF) + defined(WF) + defined(NF) > 1
#error "Choose one policy, such as -DFF or -DBF."
#endif

// Declared here because a header written in C need not be valid C++. `asm`
// gives the name that the library knows each one by.
extern "C" {
void* linked_malloc(size_t size) asm(MALLOC_NAME);
void linked_free(void* ptr) asm(FREE_NAME);
#ifdef REALLOC_NAME
void* linked_realloc(void* ptr, size_t size) asm(REALLOC_NAME);
#endif
#ifdef CALLOC_NAME
void* linked_calloc(size_t count, size_t size) asm(CALLOC_NAME);
#endif
#ifdef INIT_NAME
int linked_init() asm(INIT_NAME);
#endif

// A library has one of these two pairs, or none. Any other is null.
#ifdef SEGMENT_SIZE_NAME
[[gnu::weak]] unsigned long linked_segment_size() asm(SEGMENT_SIZE_NAME);
[[gnu::weak]] unsigned long linked_free_size() asm(FREE_SIZE_NAME);
#endif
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
  static void* allocate(size_t size) { return linked_malloc(size); }
  static void release(void* block) { linked_free(block); }
#ifdef REALLOC_NAME
  static void* resize(void* block, size_t size) {
    return linked_realloc(block, size);
  }
#endif
#ifdef CALLOC_NAME
  static void* allocate_zeroed(size_t size) { return linked_calloc(1, size); }
#endif
};

}  // namespace workloads

#endif  // ALLOC_POLICY_TESTS_LINKED_ALLOCATOR_H_
