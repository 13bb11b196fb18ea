#include "alloc_policy_tests/workloads.h"

#include <doctest/doctest.h>

#include <cstdlib>
#include <deque>
#include <map>
#include <string>

#include "alloc_policy_tests/glibc_rand.h"

namespace workloads {
namespace {

// Hands out addresses that never repeat, and remembers which are live.
struct Ledger {
  void* allocate(size_t bytes) {
    void* address = &tokens.emplace_back();
    live[address] = bytes;
    return address;
  }
  void release(void* address) { REQUIRE(live.erase(address) == 1); }
  void* resize(void* address, size_t bytes) {
    if (address != nullptr) release(address);
    return allocate(bytes);
  }

  std::deque<char> tokens;
  std::map<void*, size_t> live;
};

std::map<void*, size_t> claimed_live(const Workload& workload) {
  std::map<void*, size_t> live;
  workload.for_each_live(
      [&](void* address, size_t bytes) { live[address] = bytes; });
  return live;
}

#ifdef __GLIBC__
TEST_CASE("the generator gives glibc's numbers") {
  for (const uint32_t seed : {0U, 1U, 650U, 0x7fffffffU, 0xdeadbeefU}) {
    GlibcRand ours(seed);
    std::srand(seed);
    for (int i = 0; i < 1000; ++i) REQUIRE(ours.next() == std::rand());
  }
}
#endif

TEST_CASE("every row of the table can be run") {
  for (const Row& row : kTable) {
    CAPTURE(row.name);
    CHECK(named(row.name).value_or(Parameters{}).valid());
    CHECK(row.quick_iterations >= 1);
  }
  CHECK_FALSE(named("medium"));
}

std::optional<std::vector<TraceCall>> trace_in(std::string text) {
  FILE* const file = fmemopen(text.data(), text.size(), "r");
  auto calls = read_trace(file);
  std::fclose(file);
  return calls;
}

TEST_CASE("a trace is read only as the grader writes it") {
  CHECK(trace_in("a 1 5\nr 1 9\nr 2 1\nf 1\nc 1 4\nf 1\nf 2\n"));
  for (const char* text : {" ", "a 1 5", "f 1", "a 1 0\nf 1", "a 1 5\nf 1\nx y",
                           "a 1 5\na 1 5\nf 1", "w 1 5\nf 1"}) {
    CAPTURE(text);
    CHECK_FALSE(trace_in(text));
  }
}

TEST_CASE("a workload knows its peak, and a trace is read there") {
  const auto calls = trace_in("a 1 5\nr 2 7\nr 1 9\nf 2\na 2 3\nf 1\nf 2\n")
                         .value_or(std::vector<TraceCall>());
  CHECK(Workload(of_trace(calls, 3)).reading_step() == 3);
  for (Parameters parameters : {kSmall, kLarge, of_trace(calls, 3)}) {
    parameters.items = 173;
    parameters.iterations = 3;
    Workload workload(parameters);
    Ledger ledger;
    workload.set_up(ledger);
    size_t peak = 0;
    for (size_t step = 0; step <= workload.last_step(); ++step) {
      workload.run_to(step, ledger);
      REQUIRE(claimed_live(workload) == ledger.live);
      size_t live = 0;
      for (const auto& [address, bytes] : ledger.live) live += bytes;
      peak = std::max(peak, live);
    }
    CHECK(workload.peak_bytes() == peak);
  }
}

TEST_CASE("a workload knows its live blocks after every step") {
  for (Parameters parameters : {kEqual, kSmall, kLarge}) {
    for (const size_t items : {10, 50, 173}) {
      parameters.items = items;
      parameters.iterations = 3;
      Workload workload(parameters);
      Ledger ledger;
      workload.set_up(ledger);
      for (size_t step = 0; step <= workload.last_step() + 1; ++step) {
        workload.run_to(step, ledger);
        REQUIRE(claimed_live(workload) == ledger.live);
        REQUIRE(ledger.live.size() <= parameters.most_requests());
      }
    }
  }
}

TEST_CASE(
    "the answers of a stretch lie in its slots, in the order of the calls") {
  for (Parameters parameters : {kEqual, kSmall}) {
    parameters.items = 173;
    parameters.iterations = 3;
    for (const size_t stride : {1, 2}) {
      Workload workload(parameters);
      Ledger ledger;
      workload.set_up(ledger);
      for (size_t step = stride; step <= workload.last_step(); step += stride) {
        const auto slots = workload.slots_until(step);
        std::ranges::fill(slots, nullptr);
        size_t answer = ledger.tokens.size();
        workload.run_to(step, ledger);
        REQUIRE(answer + slots.size() == ledger.tokens.size());
        for (void* slot : slots) REQUIRE(slot == &ledger.tokens[answer++]);
      }
    }
  }
}

TEST_CASE("equal is read in iteration N/2, after the free at j = 5,000") {
  Parameters parameters = kEqual;
  parameters.iterations = 4;
  Workload workload(parameters);
  Ledger ledger;
  int readings = 0;
  run(workload, ledger, [&] {
    ++readings;
    CHECK(ledger.tokens.size() == 20000 + 2 * 10000 + 5001);
    CHECK(ledger.live.size() == 10000 + 1000);
  });
  CHECK(readings == 1);
  CHECK(ledger.tokens.size() == 20000 + 4 * 10000);
}

TEST_CASE("sizes follow the range and the seed") {
  const auto sizes = [](uint32_t seed) {
    Workload workload({Pattern::kAlternatingSets, 3, 5, 1, 200, seed});
    Ledger ledger;
    workload.set_up(ledger);
    std::map<size_t, int> counts;
    for (const auto& [address, bytes] : ledger.live) ++counts[bytes];
    return counts;
  };
  const auto counts = sizes(7);
  CHECK(counts.size() == 3);
  CHECK(counts.begin()->first == 96);
  CHECK(counts.rbegin()->first == 160);
  CHECK(counts == sizes(7));
  CHECK(counts != sizes(8));
}

}  // namespace
}  // namespace workloads
