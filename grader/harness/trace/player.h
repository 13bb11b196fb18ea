// The only process that holds student code. It plays the traces that it is
// given.

#pragma once

#include <dlfcn.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <map>

#include "grader/harness/trace/contents.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/private_heap.h"
#include "grader/harness/trace/saved_globals.h"
#include "grader/harness/trace/stack.h"

namespace trace_runner {

class Player {
 public:
  Player(const Names& names, Log& log) : names_(names), log_(log) {}

  // Plays the trace in the log at each byte from `go`; answers on `done`.
  [[noreturn]] void serve(int go, int done) {
    if (log_.request.fresh) StackRecorder::install(names_.library, progress());
    for (char byte = 0; read(go, &byte, 1) == 1;) {
      heap.reset(/*dirty=*/log_.request.clean == 0);
      if (allocate_ == nullptr) load();
      globals_.restore();
      play();
      progress().can_play_again = can_play_again_;
      std::atomic_thread_fence(std::memory_order_release);
      enter(kFinished);
      if (write(done, &byte, 1) != 1) break;
    }
    _exit(0);
  }

 private:
  using Statistic = int64_t (*)();

  static constexpr size_t kVerifiedPerCall = 24;
  static constexpr int64_t kForeignIds = -2;

  Progress& progress() { return log_.progress; }

  void enter(Phase phase) {
    progress().ticks = progress().ticks + 1;
    progress().phase = phase;
  }

  void leave() {
    if (getpid() != pid_) _exit(0);  // the library forked; one player is enough
    enter(kBetweenCalls);
  }

  template <typename Function>
  static void find(void* library, const char* name, Function& function) {
    function = reinterpret_cast<Function>(dlsym(library, name));
  }

  void load() {
    enter(kLoading);
    void* library = dlopen(names_.library, RTLD_LAZY);
    if (library == nullptr) {
      dprintf(STDERR_FILENO, "%s\n", dlerror());
      _exit(1);
    }
    leave();
    find(library, names_.allocate, allocate_);
    find(library, names_.release, release_);
    find(library, names_.statistics[0], statistics_[0]);
    find(library, names_.statistics[1], statistics_[1]);
    can_play_again_ = heap.end() == kHeapStart && globals_.save(names_.library);
  }

  void play() {
    live_.clear();
    last_verified_ = 0;
    record(0);
    for (uint64_t index = 0; index < log_.request.calls; ++index) {
      const Call& call = log_.calls[index];
      if (call.op == 'f' && live_.contains(call.id) &&
          !intact(live_[call.id])) {
        return;
      }
      const Block block = {make(call), call.size, static_cast<int64_t>(index)};
      // Old blocks come first: filling a block that overlaps would hide who
      // did the damage.
      const bool sound = some_intact(kVerifiedPerCall) &&
                         (block.bytes == nullptr || in_heap(block));
      if (sound && block.bytes != nullptr) {
        block.fill();
        live_[call.op == 'a' ? call.id : kForeignIds - block.call] = block;
      }
      record(reinterpret_cast<uintptr_t>(block.bytes));
      if (!sound) return;
    }
    some_intact(live_.size());
  }

  unsigned char* make(const Call& call) {
    void* pointer = nullptr;
    enter(kInCall);
    if (call.op == 'a') {
      pointer = allocate_(call.size);
    } else if (call.op == 'f') {
      // A block whose malloc gave null is not freed.
      const auto freed = live_.extract(call.id);
      if (freed) release_(freed.mapped().bytes);
      if (call.id < 0) release_(nullptr);
    } else if (call.op == 's') {
      const uintptr_t start = heap.end();
      if (heap.move_end(start + call.size)) {
        pointer = reinterpret_cast<void*>(start);
      }
    } else {
      heap.allow_only(call.size);
    }
    leave();
    return static_cast<unsigned char*>(pointer);
  }

  void record(uintptr_t address) {
    Step& step = log_.steps[progress().steps];
    if (log_.request.statistics) {
      const uintptr_t before = heap.end();
      read_statistics(step);
      // A statistic may be the first call, and so set the heap up.
      if (heap.end() != before) read_statistics(step);
    }
    step.address = address;
    step.heap_end = heap.end();
    progress().steps = progress().steps + 1;
  }

  void read_statistics(Step& step) {
    enter(kInStatistics);
    for (int i = 0; i < 4; ++i) step.statistics[i] = statistics_[i % 2]();
    leave();
  }

  static bool in_heap(const Block& block) {
    return heap.holds(reinterpret_cast<uintptr_t>(block.bytes), block.size);
  }

  bool intact(const Block& block) {
    // The judge sees for itself when the break has dropped below a block.
    const auto offset = in_heap(block) ? block.first_change() : std::nullopt;
    if (offset) {
      progress().damaged_call = block.call;
      progress().damaged_offset = *offset;
    }
    return !offset;
  }

  // Takes turns, so that a long trace with many blocks stays quick.
  bool some_intact(size_t most) {
    auto next = live_.upper_bound(last_verified_);
    for (size_t left = std::min(most, live_.size()); left > 0; --left) {
      if (next == live_.end()) next = live_.begin();
      last_verified_ = next->first;
      if (!intact((next++)->second)) return false;
    }
    return true;
  }

  const Names& names_;
  Log& log_;
  const pid_t pid_ = getpid();
  void* (*allocate_)(size_t) = nullptr;
  void (*release_)(void*) = nullptr;
  Statistic statistics_[2] = {};
  SavedGlobals globals_;
  bool can_play_again_ = false;
  std::map<int64_t, Block> live_;
  int64_t last_verified_ = 0;
};

}  // namespace trace_runner
