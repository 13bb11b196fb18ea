// What the supervisor asks of the child, and what the child writes back.

#ifndef GRADER_HARNESS_TRACE_RUNNER_LOG_H_
#define GRADER_HARNESS_TRACE_RUNNER_LOG_H_

#include <cstdint>
#include <vector>

namespace trace_runner {

struct Call {
  char op;  // 'a'lloc, 'f'ree, 's'brk by someone else, 'l'imit on sbrk
  int64_t id;
  uint64_t size;
};

struct Request {
  bool statistics = false;  // read both, twice, after every call
  bool clean = false;       // new memory holds zeros instead of junk
  bool capture = false;     // keep the end of what the library prints
  int64_t limit_ms = 0;     // for any one call
  std::vector<Call> calls;
};

struct Step {
  uint64_t address;
  uint64_t heap_end;
  int64_t statistics[4];
};

enum Phase : int { kLoading, kInCall, kInStatistics, kBetweenCalls, kFinished };

constexpr int kMostFrames = 32;
constexpr uint64_t kMostCalls = 2'000'000;

// In shared memory, so that it outlives a crash. Student code can scribble on
// it, so the supervisor trusts no count in it.
struct Log {
  struct Progress {
    volatile uint64_t ticks;  // rises whenever the library is entered
    volatile int phase;
    volatile uint64_t steps;
    int64_t damaged_call;  // the call whose block lost its contents, or -1
    uint64_t damaged_offset;
    int frame_count;
    uint64_t frames[kMostFrames];  // offsets in the library, innermost first
  } progress;
  Step steps[kMostCalls + 1];  // the first is the state before any call
};

}  // namespace trace_runner

#endif  // GRADER_HARNESS_TRACE_RUNNER_LOG_H_
