// The only process that holds student code. It plays the calls in the log, and
// writes down what happened.

#pragma once

#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>

#include "grader/harness/trace/contents.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/private_heap.h"
#include "grader/harness/trace/saved_globals.h"
#include "grader/harness/trace/stack.h"
#include "grader/harness/watch/prints.h"
#include "grader/harness/watch/recorder.h"

namespace trace_runner {

class Player {
 public:
  Player(const Names& names, Log& log) : names_(names), log_(log) {}

  // Plays the log at each byte from `go`; answers on `done`.
  [[noreturn]] void serve(int go, int done) {
    if (log_.request.fresh) StackRecorder::install(names_.library, progress());
    if (log_.request.fresh && log_.request.watch.on)
      watch::recorder.follow_prints(watch::start_keeping_prints());
    pthread_atfork(nullptr, nullptr, [] { is_a_copy_ = true; });
    for (char byte = 0; read(go, &byte, 1) == 1;) {
      request_ = log_.request;
      play();
      progress().can_play_again = can_play_again_;
      std::atomic_thread_fence(std::memory_order_release);
      enter(kFinished);
      if (write(done, &byte, 1) != 1) break;
    }
    _exit(0);
  }

 private:
  using Statistic = unsigned long (*)();

  static constexpr int64_t kForeignIds = -2;  // and downwards

  Progress& progress() { return log_.progress; }

  void enter(Phase phase) {
    progress().ticks = progress().ticks + 1;
    progress().phase = phase;
    watch::recorder.phase(phase, progress().steps, {heap.start(), heap.end()});
  }

  void leave() {
    if (is_a_copy_) _exit(0);  // the library forked; one player is enough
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
    find(library, names_.reallocate, reallocate_);
    find(library, names_.allocate_zeros, allocate_zeros_);
    find(library, names_.start_up, start_up_);
    find(library, names_.statistics[0], statistics_[0]);
    find(library, names_.statistics[1], statistics_[1]);
    can_play_again_ =
        heap.end() == heap.start() && globals_.save(names_.library);
  }

  // Stops at the first fault that it can see, or at a trace that needs a
  // process of its own.
  void play() {
    live_.clear();
    // The more blocks are checked at each call, the closer damage is pinned
    // down.
    constexpr uint64_t kLongTrace = 10'000;
    verified_per_call_ = request_.hasty                 ? 0
                         : log_.call_count > kLongTrace ? 2
                                                        : 24;
    for (uint64_t place = 0; place < log_.call_count; ++place) {
      const Call& call = log_.calls[place];
      if (call.op == kNewTrace || call.op == Op::kInit) {
        if (!some_intact(live_.count())) return;
        if (call.op == kNewTrace && place > 0 && !can_play_again_) return;
        start_again(place);
        record(nullptr);
      } else if (!play_call(call, static_cast<int64_t>(place))) {
        return;
      }
    }
    some_intact(live_.count());
  }

  void start_again(uint64_t place) {
    live_.clear();
    if (log_.calls[place].op == kNewTrace) {
      const bool high =
          place + 1 < log_.call_count && log_.calls[place + 1].op == Op::kHigh;
      heap.reset(high ? kHighHeap : kLowHeap, request_.hasty);
      if (allocate_ == nullptr) load();
      globals_.restore();
      watch::recorder.begin(log_.journal, request_.watch, names_.library);
      trace_start_ = place;
    } else {
      heap.rewind();
    }
    if (start_up_ == nullptr) return;
    // Courses differ on what it returns. If it failed, so will the next call.
    enter(kInCall);
    start_up_();
    leave();
  }

  bool play_call(const Call& call, int64_t place) {
    Block old;
    if (call.op == Op::kFree || call.op == Op::kRealloc) {
      if (const Block* found = live_.find(call.id)) old = live_.take(*found);
      if (!intact(old)) return false;
    }
    const Block block = {
        make(call, old), call.size,
        call.op == Op::kForeignSbrk ? kForeignIds - place : call.id, place,
        request_.hasty ? 64U : 4096U};
    const bool refused = block.bytes == nullptr && call.size > 0;
    if (call.op == Op::kRealloc && refused && old.bytes != nullptr)
      live_.add(old);
    // Old blocks come first: filling a block that overlaps would hide who did
    // the damage.
    const bool sound =
        some_intact(verified_per_call_) && arrived(call, block, old);
    record(block.bytes);
    return sound;
  }

  unsigned char* make(const Call& call, const Block& old) {
    void* pointer = nullptr;
    const auto size =
        static_cast<size_t>(std::min<uint64_t>(call.size, SIZE_MAX));
    enter(kInCall);
    if (call.op == Op::kMalloc) {
      pointer = allocate_(size);
    } else if (call.op == Op::kFree) {
      // A block whose malloc gave null is not freed.
      if (old.bytes != nullptr || call.id < 0) release_(old.bytes);
    } else if (call.op == Op::kRealloc) {
      pointer = reallocate_(old.bytes, size);
    } else if (call.op == Op::kCalloc) {
      const auto [count, each] = calloc_arguments(size);
      pointer = allocate_zeros_(count, each);
    } else if (call.op == Op::kForeignSbrk) {
      const uintptr_t start = heap.end();
      if (heap.move_end(start + size)) pointer = reinterpret_cast<void*>(start);
    } else if (call.op == Op::kLimit) {
      heap.allow_only(call.size);
    } else if (call.op == Op::kDirty) {
      heap.make_dirty();
    }
    leave();
    // What realloc gives for a size of 0 need not be a block.
    const bool is_void = call.op == Op::kRealloc && size == 0;
    return static_cast<unsigned char*>(is_void ? nullptr : pointer);
  }

  // Neither is 1 where the size allows. SIZE_MAX stands for a product that
  // overflows to a small number.
  static std::pair<size_t, size_t> calloc_arguments(size_t size) {
    if (size == SIZE_MAX) return {SIZE_MAX / 16 + 2, 16};
    return size % 4 == 0 ? std::pair(size / 4, size_t{4})
                         : std::pair(size_t{1}, size);
  }

  // Checks what a new block holds, and fills it.
  bool arrived(const Call& call, const Block& block, const Block& old) {
    if (block.bytes == nullptr) return true;
    if (!in_heap(block)) return false;
    if (call.op == Op::kRealloc &&
        !undamaged(Damage::kNotCopied, block,
                   old.first_change_in(block.bytes, block.size))) {
      return false;
    }
    if (call.op == Op::kCalloc &&
        !undamaged(Damage::kNotZero, block,
                   first_other(block.bytes, 0, block.size, 0))) {
      return false;
    }
    block.fill();
    live_.add(block);
    return true;
  }

  void record(const void* pointer) {
    const uint64_t place = progress().steps;
    Step& step = log_.steps[place];
    const uint64_t stride = request_.statistics;
    if (stride > 0 && (place - trace_start_) % stride == 0) {
      auto& readings = log_.readings[readings_place(
          trace_start_, place - trace_start_, stride)];
      const uintptr_t before = heap.end();
      read_statistics(readings);
      // A statistic may be the first call, and so set the heap up.
      if (heap.end() != before) read_statistics(readings);
    }
    step.gave_pointer = pointer != nullptr;
    step.address = static_cast<int64_t>(
        uint64_t{reinterpret_cast<uintptr_t>(pointer)} - heap.start());
    step.heap_size = static_cast<int64_t>(heap.end() - heap.start());
    progress().steps = place + 1;
  }

  void read_statistics(judge::Reading (&readings)[2]) {
    enter(kInStatistics);
    for (judge::Reading& reading : readings) {
      reading = {{statistics_[0](), statistics_[1]()}};
    }
    leave();
  }

  static bool in_heap(const Block& block) {
    return heap.holds(reinterpret_cast<uintptr_t>(block.bytes), block.size);
  }

  bool undamaged(Damage::Kind kind, const Block& block,
                 std::optional<uint64_t> wrong_byte) {
    if (wrong_byte) progress().damage = {kind, block.made_by, *wrong_byte};
    return !wrong_byte;
  }

  bool intact(const Block& block) {
    // The judge sees for itself when the break has dropped below a block.
    return !in_heap(block) ||
           undamaged(Damage::kOverwritten, block, block.first_change());
  }

  // Takes turns, so that a long trace with many blocks stays quick.
  bool some_intact(size_t most) {
    for (size_t left = std::min(most, live_.count()); left > 0; --left) {
      if (!intact(live_.next())) return false;
    }
    return true;
  }

  static inline bool is_a_copy_ = false;

  const Names& names_;
  Log& log_;
  Request request_;
  void* (*allocate_)(size_t) = nullptr;
  void (*release_)(void*) = nullptr;
  void* (*reallocate_)(void*, size_t) = nullptr;
  void* (*allocate_zeros_)(size_t, size_t) = nullptr;
  void (*start_up_)() = nullptr;
  Statistic statistics_[2] = {};
  SavedGlobals globals_;
  bool can_play_again_ = false;
  LiveBlocks live_;
  uint64_t trace_start_ = 0;
  size_t verified_per_call_ = 0;
};

}  // namespace trace_runner
