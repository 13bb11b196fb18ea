// What the workload runner shares with the child that holds student code.

#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <vector>

#include "alloc_policy_tests/workloads.h"
#include "grader/harness/common/own_failure.h"
#include "grader/harness/workload/record.h"
#include "grader/harness/workload/tripwire.h"

namespace workload_runner {

// Shared memory. Student code can scribble on it, so the parent follows no
// pointer in it and bounds every count.
struct Board {
  explicit Board(const workloads::Parameters& parameters)
      : workload(parameters) {}

  // Being here, these two show progress at no cost to the timed loop.
  workloads::Workload workload;
  Tripwire allocator;

  size_t pauses = 0;  // tells our pauses from any other SIGSTOP
  bool out_of_memory = false;
  std::array<char, 256> load_error{};
  uintptr_t heap_start = 0;
  uintptr_t heap_when_loaded = 0;  // its end, before the first call

  // Of the stretch that has just run.
  BreakMove whole_stretch{};
  size_t answer_count = 0;
  size_t move_count = 0;
  bool ask_statistics = false;
  Statistics statistics;
};

// The board, and the lists that go with it. This is not itself shared, so the
// parent can trust it.
struct Shared {
  explicit Shared(const workloads::Parameters& parameters)
      : board(*new (harness::shared_memory<Board>()) Board(parameters)),
        answers(list<void*>(parameters.most_requests())),
        moves(list<BreakMove>(parameters.most_requests() + 1)) {}

  Stretch copy_stretch(const Stop& stop) const {
    return {stop, copy(answers, board.answer_count),
            copy(moves, board.move_count), board.whole_stretch,
            board.statistics};
  }

  Board& board;
  std::span<void*> answers;
  std::span<BreakMove> moves;

 private:
  template <class Item>
  static std::span<Item> list(size_t count) {
    return {harness::shared_memory<Item>(count), count};
  }

  template <class Item>
  static std::vector<Item> copy(std::span<Item> items, size_t count) {
    const auto used = items.first(std::min(count, items.size()));
    return {used.begin(), used.end()};
  }
};

}  // namespace workload_runner
