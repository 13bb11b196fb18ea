// What the supervisor asks of the child, and what the child writes back.

#pragma once

#include <cstdint>

namespace trace_runner {

constexpr int kMostFrames = 32;
constexpr uint64_t kMostCalls = 1'000'000;

struct Names {
  const char* library;
  const char* allocate;
  const char* release;
  const char* statistics[2];
};

struct Call {
  char op;  // 'a'lloc, 'f'ree, 's'brk by someone else, 'l'imit on sbrk
  int64_t id;
  uint64_t size;
};

struct Request {
  int statistics;    // read both, twice, after every call
  int clean;         // new memory holds zeros instead of junk
  int fresh;         // in a process of its own, keeping its output and stack
  int64_t limit_ms;  // for any one call
  uint64_t calls;
};

struct Step {
  uint64_t address;
  uint64_t heap_end;
  int64_t statistics[4];
};

enum Phase : int { kLoading, kInCall, kInStatistics, kBetweenCalls, kFinished };

struct Progress {
  volatile uint64_t ticks = 0;  // rises whenever the library is entered
  volatile int phase = kBetweenCalls;
  volatile uint64_t steps = 0;
  bool can_play_again = false;
  int64_t damaged_call = -1;  // the call whose block lost its contents
  uint64_t damaged_offset = 0;
  int frame_count = 0;
  uint64_t frames[kMostFrames] = {};  // offsets in the library, innermost first
};

// In shared memory, so that it outlives a crash. Student code can scribble on
// it, so the supervisor trusts no count in it.
struct Log {
  Request request;
  Progress progress;
  Call calls[kMostCalls];
  Step steps[kMostCalls + 1];  // the first is the state before any call
};

}  // namespace trace_runner
