// Does the order of frees matter? Times freeing all the blocks, first to last
// and last to first.

#include "alloc_policy_tests/experiments.h"

namespace {

using workloads::Blocks;

double empty(Blocks& blocks, bool forward) {
  blocks.fill();
  return workloads::seconds_for([&] {
    for (int i = 0; i < Blocks::kCount; ++i) {
      blocks.release(forward ? i : Blocks::kCount - 1 - i);
    }
  });
}

}  // namespace

int main() {
  using workloads::measure;
  const bool measured =
      measure("first to last", [](Blocks& all) { return empty(all, true); }) &&
      measure("last to first", [](Blocks& all) { return empty(all, false); });
  return measured ? 0 : 1;
}
