// The recorder and the replay together must give back what really happened.

#include "grader/harness/workload/replay.h"

#include <doctest/doctest.h>

#include "grader/harness/workload/board.h"
#include "grader/harness/workload/recorder.h"

namespace workload_runner {
namespace {

struct Event {
  char kind;
  uintptr_t address;
  size_t bytes;
  uintptr_t end;

  bool operator==(const Event&) const = default;
};

struct Log {
  void allocated(uintptr_t address, size_t bytes, uintptr_t end) {
    events.push_back({'a', address, bytes, end});
  }
  void resized(uintptr_t old, uintptr_t address, size_t bytes, uintptr_t end) {
    events.push_back({'r', old, 0, end});
    allocated(address, bytes, end);
  }
  void freed(uintptr_t address, uintptr_t end) {
    events.push_back({'f', address, 0, end});
  }
  void missed_calls(uintptr_t lowest, uintptr_t end) {
    events.push_back({'?', lowest, 0, end});
  }

  std::vector<Event> events;
};

constexpr uintptr_t kStart = 1 << 20;

// In numbers alone. Two mallocs in three grow the heap, each in two steps.
struct Grower {
  uintptr_t place(size_t bytes) {
    uintptr_t address = kStart + count;
    if (++count % 3 != 0) {
      recorder.note_break(address = end += 16);
      recorder.note_break(end += bytes);
    }
    return address;
  }

  void* allocate(size_t bytes) {
    const uintptr_t address = place(bytes);
    log.allocated(address, bytes, end);
    return reinterpret_cast<void*>(address);
  }

  void* resize(void* block, size_t bytes) {
    const uintptr_t address = place(bytes);
    log.resized(reinterpret_cast<uintptr_t>(block), address, bytes, end);
    return reinterpret_cast<void*>(address);
  }

  void release(void* block) {
    log.freed(reinterpret_cast<uintptr_t>(block), end);
  }

  Recorder& recorder;
  Log log = {};
  uintptr_t end = 2 * kStart;
  size_t count = 0;
};

TEST_CASE("every recorded call comes back, with the heap's end after it") {
  const workloads::TraceCall trace[] = {
      {'a', 0, 1, 10}, {'r', 0, 2, 20}, {'r', 1, 3, 90}, {'f', 2, 3, 0},
      {'a', 0, 4, 5},  {'f', 3, 4, 0},  {'f', 4, 4, 0}};
  for (auto parameters :
       {workloads::kEqual, workloads::kSmall, workloads::of_trace(trace, 1)}) {
    parameters.items = 173;
    parameters.iterations = 30;
    const Shared shared(parameters);
    workloads::Workload& workload = shared.board.workload;
    Recorder recorder(shared);
    Grower grower{recorder};
    Log replayed;
    Replay replay(parameters, grower.end, replayed);

    for (const Stop& stop : plan_stops(workload, 1)) {
      const uintptr_t old_end = grower.end;
      if (stop.step == 0) {
        recorder.set_up(workload, grower, old_end);
      } else {
        recorder.prepare(workload, stop, old_end);
        workload.run_to(stop.step, grower);
      }
      recorder.finish();
      replay.play(shared.copy_stretch(stop));
      if (!stop.recorded) grower.log.events = {{'?', old_end, 0, grower.end}};
      REQUIRE(replayed.events == grower.log.events);
      replayed = grower.log = {};
    }
  }
}

// The calls of the first stretch after the set-up: 10 frees, then 10 mallocs.
std::vector<Event> replayed_with(BreakMove move, uintptr_t first_answer) {
  const workloads::Parameters parameters{workloads::Pattern::kAlternatingSets,
                                         1, 1, 1, 10};
  std::vector<void*> answers(10, reinterpret_cast<void*>(first_answer));
  Log log;
  Replay replay(parameters, 1000, log);
  replay.play({{0, true}, answers, {}, {}, {}});
  log = {};
  replay.play({{1, true}, answers, {move}, {}, {}});
  return log.events;
}

TEST_CASE("a break that fell and rose did so in the last free and the malloc") {
  const auto events = replayed_with({0, 500, 700}, 600);
  CHECK(events[8].end == 1000);
  CHECK(events[9].end == 500);
  CHECK(events[10].end == 700);
}

TEST_CASE("a growth that the malloc did not use may have been a free's") {
  const auto events = replayed_with({0, 1000, 2000}, 600);
  CHECK(events[9].end == 2000);
}

TEST_CASE("a break that fell before a realloc returned fell in that call") {
  const workloads::TraceCall trace[] = {{'a', 0, 1, 10},
                                        {'a', 0, 2, 10},
                                        {'f', 1, 2, 0},
                                        {'r', 2, 3, 5},
                                        {'f', 3, 3, 0}};
  const auto at = [](uintptr_t n) { return reinterpret_cast<void*>(n); };
  Log log;
  Replay replay(workloads::of_trace(trace, 1), 1000, log);
  replay.play(
      {{4, true}, {at(100), at(900), at(100)}, {{2, 200, 200}}, {}, {}});
  CHECK(log.events[2] == Event{'f', 100, 0, 1000});
  CHECK(log.events[3] == Event{'r', 900, 0, 200});
}

TEST_CASE("a record that was cut short gives null, and nothing worse") {
  Log log;
  Replay replay(workloads::kSmall, 1000, log);
  replay.play({{0, true}, {}, {{SIZE_MAX, 0, 0}}, {}, {}});
  CHECK(log.events.size() == workloads::kSmall.items);
  CHECK(log.events.back().address == 0);
}

}  // namespace
}  // namespace workload_runner
