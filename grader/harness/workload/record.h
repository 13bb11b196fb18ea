// The record of a run, which is taken a stretch at a time.

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "grader/harness/workload/plan.h"

namespace workload_runner {

// What became of the break between the return of one malloc and of the next.
struct BreakMove {
  size_t answered;  // how many mallocs of the stretch had returned
  uintptr_t lowest;
  uintptr_t end;
};

enum class Answer : int { kNotAsked, kGiven, kSignal, kExit, kHang, kNoFork };

struct Statistics {
  Answer answer = Answer::kNotAsked;
  int code = 0;       // the signal or the exit status
  size_t called = 0;  // how many of the two functions returned
  std::array<unsigned long, 2> values{};

  bool failed() const {
    return answer != Answer::kNotAsked && answer != Answer::kGiven;
  }
};

// What the allocator did on the way to a stop. The calls themselves are not
// here: they follow from the workload.
struct Stretch {
  Stop stop;
  std::vector<void*> answers;  // of each malloc, if the stop is `recorded`
  std::vector<BreakMove> moves;
  BreakMove whole;
  Statistics statistics;  // at the stop
};

}  // namespace workload_runner
