// What an instrumented library did, event by event.
// mallockit/run/watch_runner.py reads it.

#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace watch {

enum Kind : uint64_t {
  kPhase,  // `size` is the phase, `address` the step, `value` the bytes printed
  kBlock,  // a basic block begins
  kLoad,
  kStore,  // with no `code`, the value that a global starts with
  kBreak,  // `address` is the change asked for; `size` is 1 if it was granted
};

struct Event {
  uint64_t kind = kPhase;
  uint64_t code = 0;    // where it happened, as an offset in the library
  uint64_t caller = 0;  // where that function was called, likewise
  uint64_t address = 0;
  uint64_t size = 0;
  uint64_t value = 0;  // known only in the heap and in the library's globals
};

struct Orders {
  bool on = false;
  bool counts_only = false;  // to end an endless call, with nothing written
  // A long trace would not fit, so before this step only changes are recorded.
  uint64_t detail_from = 0;
};

// In shared memory, so that it outlives a crash. Student code can scribble on
// it, so its reader trusts nothing in it.
struct Journal {
  static constexpr uint64_t kMostEvents = 200'000;

  uint64_t library_base;
  uint64_t count;
  Event events[kMostEvents];

  std::span<const Event> written() const {
    return {events, static_cast<size_t>(std::min(count, kMostEvents))};
  }

  // Six numbers for each event.
  std::vector<uint64_t> numbers() const {
    std::vector<uint64_t> all;
    for (const Event& e : written()) {
      all.insert(all.end(),
                 {e.kind, e.code, e.caller, e.address, e.size, e.value});
    }
    return all;
  }
};

}  // namespace watch
