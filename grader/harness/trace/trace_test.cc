#include <doctest/doctest.h>

#include <map>
#include <set>

#include "grader/harness/trace/contents.h"
#include "grader/harness/trace/private_heap.h"
#include "grader/harness/trace/random_traces.h"

namespace trace_runner {
namespace {

unsigned char& byte_at(uintptr_t address) {
  return *reinterpret_cast<unsigned char*>(address);
}

TEST_CASE("new memory holds zeros, also after an earlier trace") {
  for (const bool hasty : {false, true}) {
    PrivateHeap own;
    for (const uintptr_t start : {kLowHeap, kLowHeap, kHighHeap}) {
      own.reset(start, hasty);
      REQUIRE(own.move_end(start + (3 << 20)));
      for (const uintptr_t offset : {0, 5000, 2 << 20}) {
        CHECK(byte_at(start + offset) == 0);
        byte_at(start + offset) = 7;
      }
    }
    own.reset(kLowHeap, false);
  }
}

TEST_CASE("a dirty heap holds junk, and a limit refuses more") {
  PrivateHeap own;
  own.make_dirty();
  own.allow_only(100);
  CHECK_FALSE(own.move_end(kLowHeap + 101));
  CHECK_FALSE(own.move_end(kLowHeap - 1));
  REQUIRE(own.move_end(kLowHeap + 100));
  CHECK(byte_at(kLowHeap + 99) != 0);
}

TEST_CASE("a changed byte is found at either end of a block, and in a copy") {
  std::vector<unsigned char> bytes(1000);
  const Block block = {bytes.data(), bytes.size(), 0, 5, 64};
  for (const uint64_t offset : {0, 63, 936, 999}) {
    block.fill();
    CHECK_FALSE(block.first_change().has_value());
    bytes[offset] = 0;
    CHECK(block.first_change() == offset);
    CHECK_FALSE(block.first_change_in(bytes.data(), offset).has_value());
  }
}

TEST_CASE("taking a live block leaves the others findable") {
  LiveBlocks live;
  for (const int64_t id : {4, 5, 6}) live.add({.id = id});
  live.take(*live.find(4));
  live.take(*live.find(5));
  CHECK(live.find(4) == nullptr);
  CHECK(live.find(6) == &live.next());
}

TEST_CASE("a random trace frees only live blocks, and follows its seed") {
  const judge::Design design;
  std::set<std::vector<uint64_t>> sizes;
  for (const uint64_t seed : {1, 2, 1}) {
    RandomTraces random(seed, design, Op::kRealloc);
    std::vector<uint64_t> drawn;
    for (const Diet& diet : kDiets) {
      std::set<int64_t> live;
      for (const Call& call : random.next(diet, {400, 12, 1})) {
        drawn.push_back(call.size);
        if (call.op == Op::kFree) CHECK(live.erase(call.id) == 1);
        if (call.op == Op::kMalloc) CHECK(live.insert(call.id).second);
        if (call.op == Op::kRealloc) live.insert(call.id);
        if (call.asks_for_a_block()) CHECK(call.size > 0);
      }
    }
    sizes.insert(drawn);
  }
  CHECK(sizes.size() == 2);
}

}  // namespace
}  // namespace trace_runner
