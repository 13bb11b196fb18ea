#include "grader/harness/workload/heap.h"

#include <doctest/doctest.h>

namespace workload_runner {
namespace {

TEST_CASE("holes are the gaps that could hold a block of their own") {
  // With 16-byte headers: neighbours, a surplus of 16, a hole, and the top.
  const Heap heap(1000, 1600,
                  {{1400, 100}, {1016, 32}, {1064, 32}, {1128, 56}});
  CHECK(heap.bytes() == 600);
  CHECK(heap.live_bytes() == 220);
  CHECK(heap.smallest_gap() == 16);
  CHECK(heap.holes(16) == Counts{{100, 1}, {200, 1}});
}

}  // namespace
}  // namespace workload_runner
