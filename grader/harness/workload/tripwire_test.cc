#include "grader/harness/workload/tripwire.h"

#include <doctest/doctest.h>

namespace workload_runner {
namespace {

size_t asked = 0;
void* released = nullptr;

void* allocate(size_t bytes) {
  asked = bytes;
  return &asked;
}

void release(void* block) { released = block; }

void* resize(void* block, size_t) { return block; }

TEST_CASE("any call trips the wire, and still reaches the allocator") {
  Tripwire wire;
  wire.connect({allocate, release, resize, nullptr});
  CHECK_FALSE(wire.armed());

  wire.arm();
  CHECK(wire.armed());
  CHECK(wire.allocate(24) == &asked);
  CHECK(asked == 24);
  CHECK_FALSE(wire.armed());

  wire.arm();
  wire.release(&asked);
  CHECK(released == &asked);
  CHECK_FALSE(wire.armed());

  wire.arm();
  CHECK(wire.resize(&asked, 8) == &asked);
  CHECK_FALSE(wire.armed());
}

}  // namespace
}  // namespace workload_runner
