// The reference allocator. docs/reference.md is a guide to these files.

#include "my_malloc.h"

#include "best_fit.h"
#include "first_fit.h"
#include "heap.h"

namespace {

// A process uses one policy. The other heap stays empty and is never touched.
constinit reference::Heap<reference::FirstFit> first_fit;
constinit reference::Heap<reference::BestFit> best_fit;

}  // namespace

void* ff_malloc(size_t size) { return first_fit.allocate(size); }
void ff_free(void* ptr) { first_fit.release(ptr); }

void* bf_malloc(size_t size) { return best_fit.allocate(size); }
void bf_free(void* ptr) { best_fit.release(ptr); }

unsigned long get_data_segment_size() {
  return first_fit.segment_bytes() + best_fit.segment_bytes();
}

unsigned long get_data_segment_free_space_size() {
  return first_fit.free_bytes() + best_fit.free_bytes();
}

unsigned long get_index_size() {
  return first_fit.index_bytes() + best_fit.index_bytes();
}
