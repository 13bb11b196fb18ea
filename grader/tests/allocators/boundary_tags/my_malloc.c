// A legal allocator in another style: no free list, a tag at each end of every
// block, a sentinel at each end of the heap, and a heap that grows by half.
// Holes merge only when a search walks over them. Its state is per thread.

#include <stddef.h>
#include <unistd.h>

enum { kUsed = 1, kTags = 16, kSmallest = 32 };

static __thread size_t* first;
static __thread size_t held;

static size_t size_of(const size_t* block) { return *block & ~(size_t)kUsed; }
static size_t* next(size_t* block) { return block + size_of(block) / 8; }

static void tag(size_t* block, size_t size, size_t used) {
  block[0] = block[size / 8 - 1] = size | used;
}

static size_t* grow(size_t need) {
  const size_t size = (need + held / 2 + 4095) / 4096 * 4096;
  size_t* block = (size_t*)sbrk(size) - 1;  // over the old end sentinel
  held += size;
  tag(block, size, 0);
  *next(block) = kUsed;
  if (block[-1] & kUsed) return block;
  block -= block[-1] / 8;
  tag(block, size_of(block) + size, 0);
  return block;
}

static void* allocate(size_t request, int best) {
  if (!first) {
    first = (size_t*)sbrk(held = 32) + 3;
    first[-1] = first[0] = kUsed;
  }
  const size_t need = (request + 15) / 16 * 16 + kTags;
  size_t* found = NULL;
  for (size_t* at = first; size_of(at) && (best || !found); at = next(at)) {
    if (*at & kUsed) continue;
    while (!(*next(at) & kUsed)) tag(at, *at + *next(at), 0);
    if (*at >= need && (!found || *at < *found)) found = at;
  }
  if (!found) found = grow(need);
  const size_t left = *found - need;
  tag(found, left < kSmallest ? *found : need, kUsed);
  if (left >= kSmallest) tag(next(found), left, 0);
  return found + 1;
}

void* ff_malloc(size_t size) { return allocate(size, 0); }
void* bf_malloc(size_t size) { return allocate(size, 1); }
void ff_free(void* ptr) { tag((size_t*)ptr - 1, size_of((size_t*)ptr - 1), 0); }
void bf_free(void* ptr) { ff_free(ptr); }

unsigned long get_data_segment_size(void) { return held; }

unsigned long get_data_segment_free_space_size(void) {
  size_t sum = 0;
  for (size_t* at = first; at && size_of(at); at = next(at)) {
    sum += *at & kUsed ? 0 : *at;
  }
  return sum;
}
