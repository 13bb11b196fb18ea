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

namespace workload_runner {

struct Block {
  uintptr_t address;
  size_t bytes;
};

enum class Answer : int { kNotAsked, kGiven, kSignal, kExit, kHang, kNoFork };

struct Statistics {
  Answer answer = Answer::kNotAsked;
  int code = 0;       // the signal or the exit status
  size_t called = 0;  // how many of the two functions returned
  std::array<unsigned long, 2> values{};
};

// Shared memory. Student code can scribble on it, so the parent follows no
// pointer in it and bounds every count.
struct Board {
  explicit Board(const workloads::Parameters& parameters)
      : workload(parameters) {}

  // Being here, its step counter shows progress at no cost to the timed loop.
  workloads::Workload workload;
  size_t pauses = 0;  // tells our pauses from any other SIGSTOP
  bool out_of_memory = false;
  std::array<char, 256> load_error{};
  uintptr_t heap_start = 0;
  uintptr_t heap_end = 0;
  Statistics statistics;
  size_t live_count = 0;
};

// The board, and the list of live blocks that goes with it. This pair is not
// itself shared, so the parent can trust it.
struct Shared {
  explicit Shared(const workloads::Parameters& parameters)
      : board(*new (harness::shared_memory<Board>()) Board(parameters)),
        live(harness::shared_memory<Block>(parameters.most_live()),
             parameters.most_live()) {}

  std::span<const Block> live_blocks() const {
    return live.first(std::clamp<size_t>(board.live_count, 1, live.size()));
  }

  Board& board;
  std::span<Block> live;
};

// A place where the child pauses twice: on arrival, which stops the clock, and
// once it has put its heap on the board.
struct Stop {
  size_t step;
  bool timed;  // the stretch that leads here
  bool sampled;
};

inline std::vector<Stop> plan_stops(const workloads::Workload& workload,
                                    size_t samples) {
  const size_t reading = workload.reading_step();
  const size_t last = workload.last_step();
  // An even stride finds `equal` in mid-iteration each time, like its reading.
  const size_t stride =
      samples == 0 ? 2 * last : std::max<size_t>(last / samples / 2, 1) * 2;
  std::vector<Stop> stops{{0, false, samples > 0 && reading % stride == 0}};
  for (size_t step = reading % stride; step <= last; step += stride) {
    if (step > 0) stops.push_back({step, true, true});
  }
  if (stops.back().step < last) stops.push_back({last, true, false});
  // `equal` ends with no item live. One more step gives blocks to inspect.
  stops.push_back({last + 1, false, false});
  return stops;
}

}  // namespace workload_runner
