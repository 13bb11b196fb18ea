// Worked examples, in the order of the steps. Each runs in its own process, so
// it starts with an empty heap. Add your own.
//
// In the pictures, [a 1000] is a live block and (1000) is a hole. Metadata is
// left out. A guard is a small live block that keeps two holes apart.

#include "my_malloc.h"

#include <doctest/doctest.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>
#include <string>

namespace {

using Malloc = void* (*)(size_t);

uintptr_t address(const void* ptr) { return reinterpret_cast<uintptr_t>(ptr); }

// The program break: where the heap ends.
uintptr_t heap_end() { return address(sbrk(0)); }

// Allocates a block, and stops the example if there is none.
char* take(Malloc allocate, size_t size) {
  void* block = allocate(size);
  REQUIRE_MESSAGE(block != nullptr, "malloc(", size, ") returned null");
  return static_cast<char*>(block);
}

// Allocates a block, and a guard after it.
char* take_guarded(Malloc allocate, size_t size) {
  char* block = take(allocate, size);
  take(allocate, 16);
  return block;
}

}  // namespace

TEST_CASE("step 1, grow: blocks come from sbrk and keep their contents") {
  const uintptr_t start = heap_end();
  char* a = take(ff_malloc, 100);  // [a 100]
  std::memset(a, 'a', 100);
  char* b = take(ff_malloc, 200);  // [a 100][b 200]
  std::memset(b, 'b', 200);

  CHECK(address(a) >= start);
  CHECK(address(b) + 200 <= heap_end());
  CHECK(std::string(a, 100) == std::string(100, 'a'));
}

TEST_CASE("step 2, reuse: a freed block serves the same request again") {
  char* a = take_guarded(ff_malloc, 1000);  // [a 1000][guard]
  const uintptr_t end = heap_end();
  ff_free(a);             // (1000)[guard]
  take(ff_malloc, 1000);  // [b 1000][guard]

  CHECK_MESSAGE(heap_end() <= end, "the heap grew although a hole fitted");
}

TEST_CASE("step 2, reuse: first fit takes the first hole, not the tightest") {
  char* a = take_guarded(ff_malloc, 3000);
  char* b = take_guarded(ff_malloc, 1000);
  char* c = take_guarded(ff_malloc, 2000);
  ff_free(a);
  ff_free(b);
  ff_free(c);  // (3000)[guard](1000)[guard](2000)[guard]

  // From whichever end the search starts, it meets a larger hole first.
  CHECK(address(take(ff_malloc, 1000)) != address(b));
}

TEST_CASE("step 3, split: one large hole serves two small requests") {
  char* a = take_guarded(ff_malloc, 3000);  // [a 3000][guard]
  const uintptr_t end = heap_end();
  ff_free(a);             // (3000)[guard]
  take(ff_malloc, 1000);  // [b 1000](2000)[guard]
  take(ff_malloc, 1000);  // [b 1000][c 1000](1000)[guard]

  CHECK_MESSAGE(heap_end() <= end, "the rest of the hole was not used");
}

TEST_CASE("step 4, merge: three neighbours become one hole") {
  char* a = take(ff_malloc, 1000);
  char* b = take(ff_malloc, 1000);
  char* c = take_guarded(ff_malloc, 1000);  // [a 1000][b 1000][c 1000][guard]
  const uintptr_t end = heap_end();
  ff_free(a);             // (1000)[b 1000][c 1000][guard]
  ff_free(c);             // (1000)[b 1000](1000)[guard]
  ff_free(b);             // (3000)[guard]
  take(ff_malloc, 3000);  // [d 3000][guard]

  CHECK_MESSAGE(heap_end() <= end, "the three holes did not serve as one");
}

TEST_CASE("step 5, best fit: the tightest hole wins") {
  char* a = take_guarded(bf_malloc, 3000);
  char* b = take_guarded(bf_malloc, 1000);
  char* c = take_guarded(bf_malloc, 2000);
  bf_free(a);
  bf_free(b);
  bf_free(c);  // (3000)[guard](1000)[guard](2000)[guard]

  CHECK(address(take(bf_malloc, 1000)) == address(b));
}

TEST_CASE("step 6, statistics: they follow the heap, metadata included") {
  ff_free(take_guarded(ff_malloc, 512));  // (512)[guard]
  const uintptr_t end = heap_end();
  const unsigned long size = get_data_segment_size();
  char* a = take(ff_malloc, 1024);  // (512)[guard][a 1024]
  take(ff_malloc, 1024);            // (512)[guard][a 1024][b 1024]
  CHECK(get_data_segment_size() - size == heap_end() - end);

  const unsigned long free_space = get_data_segment_free_space_size();
  ff_free(a);  // (512)[guard](1024)[b 1024]
  CHECK(get_data_segment_free_space_size() > free_space + 1024);
}
