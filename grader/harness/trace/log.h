// What the supervisor asks of the child, and what the child writes back.

#pragma once

#include <cstdint>
#include <vector>

#include "grader/harness/watch/journal.h"
#include "grader/judge/call.h"

namespace trace_runner {

using judge::Call;
using judge::Op;
using Trace = std::vector<Call>;

constexpr int kMostFrames = 32;
constexpr uint64_t kMostCalls = 1'000'000;

// In the log, this comes before each trace. Its step is the state before any
// call: an empty heap, and the library's globals as they were when it loaded.
constexpr Op kNewTrace = static_cast<Op>('n');

// A function that the assignment lacks has an empty name.
struct Names {
  const char* library;
  const char* allocate;
  const char* release;
  const char* reallocate;
  const char* allocate_zeros;
  const char* start_up;
  const char* statistics[2];
};

struct Request {
  uint64_t statistics = 0;   // read them at every so many calls; 0: never
  bool fresh = false;        // in its own process, keeping output and stack
  bool hasty = false;        // check less; a failure will be played again
  int64_t limit_ms = 0;      // for any one call
  watch::Orders watch = {};  // for an instrumented library
};

// Offsets count from the start of the heap.
struct Step {
  int gave_pointer;
  int64_t address;
  int64_t heap_size;
};

enum Phase : int { kLoading, kInCall, kInStatistics, kBetweenCalls, kFinished };

// Wrong bytes in a block. Only the child can see those.
struct Damage {
  enum Kind : int { kNone, kOverwritten, kNotCopied, kNotZero };

  int kind = kNone;
  int64_t made_by = 0;  // the place in the log of the call that made the block
  uint64_t offset = 0;
};

struct Progress {
  volatile uint64_t ticks = 0;  // rises whenever the library is entered
  volatile int phase = kBetweenCalls;
  volatile uint64_t steps = 0;
  int can_play_again = 0;
  Damage damage;
  int frame_count = 0;
  uint64_t frames[kMostFrames] = {};  // offsets in the library, innermost first
};

// Where a step's readings are. They lie close together, so that a long trace
// touches little memory.
inline uint64_t readings_place(uint64_t trace_start, uint64_t step,
                               uint64_t stride) {
  return trace_start + step / stride;
}

// In shared memory, so that it outlives a crash. Student code can scribble on
// it, so the supervisor trusts no count in it, and keeps its own copy of the
// calls.
struct Log {
  Request request;
  Progress progress;
  uint64_t call_count;
  Call calls[kMostCalls];
  Step steps[kMostCalls];
  judge::Reading readings[kMostCalls][2];  // at readings_place()
  watch::Journal journal;
};

}  // namespace trace_runner
