#include "grader/harness/watch/recorder.h"

#include <doctest/doctest.h>

#include <memory>
#include <vector>

namespace watch {
namespace {

// A recorder that watches a small heap, from the start of one call.
struct Watched {
  explicit Watched(Orders orders) {
    recorder.begin(*journal, orders, "no such library");
    const auto start = reinterpret_cast<uintptr_t>(heap.data());
    recorder.phase(1, 1, {start, start + heap.size() * sizeof heap[0]});
  }

  std::vector<Event> events(Kind kind) const {
    std::vector<Event> found;
    for (const Event& event : journal->written()) {
      if (event.kind == kind) found.push_back(event);
    }
    return found;
  }

  std::unique_ptr<Journal> journal = std::make_unique<Journal>();
  std::vector<uint64_t> heap = std::vector<uint64_t>(512);
  Recorder recorder;
};

TEST_CASE("a store gets the value that is written after it is announced") {
  Watched watched({.on = true});
  for (const uint64_t value : {7, 9}) {
    watched.recorder.store(nullptr, watched.heap.data(), 8);
    watched.heap[0] = value;
  }
  watched.recorder.settle();
  const auto stores = watched.events(kStore);
  REQUIRE(stores.size() == 2);
  CHECK(stores[0].value == 7);
  CHECK(stores[1].value == 9);
}

TEST_CASE("a wild address is noted, and not read") {
  Watched watched({.on = true});
  watched.recorder.load(nullptr, reinterpret_cast<void*>(16), 8);
  REQUIRE(watched.events(kLoad).size() == 1);
  CHECK(watched.events(kLoad)[0].address == 16);
}

TEST_CASE("before the detailed part, only changes are kept") {
  Watched watched({.on = true, .detail_from = 2});
  watched.recorder.load(nullptr, watched.heap.data(), 8);
  watched.recorder.store(nullptr, watched.heap.data(), 8);
  CHECK(watched.events(kLoad).empty());
  CHECK(watched.events(kStore).size() == 1);
}

TEST_CASE("a long range is kept short, but keeps its end") {
  Watched watched({.on = true});
  watched.recorder.store(nullptr, watched.heap.data(), 4096);
  const auto stores = watched.events(kStore);
  CHECK(stores.size() < 20);
  CHECK(stores.back().address ==
        reinterpret_cast<uintptr_t>(&watched.heap.back()));
}

}  // namespace
}  // namespace watch
