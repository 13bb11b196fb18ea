// The only process that holds student code: it plays one trace, and exits.

#ifndef GRADER_HARNESS_TRACE_RUNNER_CHILD_H_
#define GRADER_HARNESS_TRACE_RUNNER_CHILD_H_

#include <dlfcn.h>
#include <execinfo.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <map>

#include "grader/harness/trace_runner_contents.h"
#include "grader/harness/trace_runner_heap.h"
#include "grader/harness/trace_runner_log.h"

namespace trace_runner {

// The supervisor sends this to a hung child, to learn where it is.
constexpr int kHangSignal = SIGXCPU;

struct Names {
  const char* library;
  const char* allocate;
  const char* release;
  const char* statistics[2];
};

class Player {
 public:
  Player(const Names& names, const Request& request, Log& log)
      : names_(names), request_(request), log_(log) {}

  [[noreturn]] void play() {
    if (request_.capture) record_stack_on_signals();
    if (request_.clean) heap.keep_clean();
    load();
    record(0);
    for (size_t index = 0; index < request_.calls.size(); ++index) {
      const Call& call = request_.calls[index];
      if (call.op == 'f') verify_one(call.id);
      const Block block = make(call, static_cast<int64_t>(index));
      const auto address = reinterpret_cast<uintptr_t>(block.bytes);
      // Old blocks come first: filling a block that overlaps would hide who
      // did the damage.
      verify_some(kVerifiedPerCall);
      if (block.bytes != nullptr && heap.holds(address, block.size)) {
        block.fill();
        live_[call.op == 'a' ? call.id : kForeignIds - block.call] = block;
      }
      record(address);
      if (block.bytes != nullptr && !heap.holds(address, block.size)) break;
    }
    verify_some(live_.size());
    finish();
  }

 private:
  static constexpr size_t kVerifiedPerCall = 24;
  static constexpr int64_t kForeignIds = -2;

  static inline Player* current = nullptr;

  static void record_stack(int signal) {
    void* frames[kMostFrames];
    const int count = backtrace(frames, kMostFrames);
    auto& progress = current->log_.progress;
    // The first two frames are this handler and the kernel's way back. The
    // later ones are return addresses, which point just past their call.
    for (int i = 2; i < count; ++i) {
      Dl_info place;
      const char* code = static_cast<char*>(frames[i]) - (i > 2 ? 1 : 0);
      if (dladdr(code, &place) != 0 &&
          std::strcmp(place.dli_fname, current->names_.library) == 0) {
        progress.frames[progress.frame_count++] =
            code - static_cast<char*>(place.dli_fbase);
      }
    }
    raise(signal);
  }

  void record_stack_on_signals() {
    current = this;
    void* unused;
    backtrace(&unused, 1);  // its first use loads a library; do that now
    static char spare_stack[1 << 17];  // endless recursion uses up the real one
    const stack_t stack = {spare_stack, 0, sizeof spare_stack};
    sigaltstack(&stack, nullptr);
    struct sigaction action = {};
    action.sa_handler = record_stack;
    action.sa_flags = SA_ONSTACK | SA_RESETHAND;
    for (int signal :
         {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGTRAP, kHangSignal}) {
      sigaction(signal, &action, nullptr);
    }
  }

  void enter(Phase phase) {
    log_.progress.ticks = log_.progress.ticks + 1;
    log_.progress.phase = phase;
  }

  void leave() {
    if (getpid() != pid_) _exit(0);  // the library forked; one player is enough
    enter(kBetweenCalls);
  }

  [[noreturn]] void finish() {
    enter(kFinished);
    _exit(0);
  }

  void load() {
    enter(kLoading);
    void* library = dlopen(names_.library, RTLD_LAZY);
    if (library == nullptr) {
      dprintf(STDERR_FILENO, "%s\n", dlerror());
      _exit(1);
    }
    leave();
    allocate_ =
        reinterpret_cast<decltype(allocate_)>(dlsym(library, names_.allocate));
    release_ =
        reinterpret_cast<decltype(release_)>(dlsym(library, names_.release));
    for (int i : {0, 1}) {
      statistics_[i] =
          reinterpret_cast<Statistic>(dlsym(library, names_.statistics[i]));
    }
  }

  Block make(const Call& call, int64_t index) {
    void* pointer = nullptr;
    enter(kInCall);
    if (call.op == 'a') {
      pointer = allocate_(call.size);
    } else if (call.op == 'f') {
      // A block whose malloc gave null is not freed.
      const auto freed = live_.extract(call.id);
      if (freed || call.id < 0)
        release_(freed ? freed.mapped().bytes : nullptr);
    } else if (call.op == 's') {
      const uintptr_t start = heap.end();
      if (heap.move_end(start + call.size)) {
        pointer = reinterpret_cast<void*>(start);
      }
    } else {
      heap.allow_only(call.size);
    }
    leave();
    return {static_cast<unsigned char*>(pointer), call.size, index};
  }

  void record(uintptr_t address) {
    Step& step = log_.steps[log_.progress.steps];
    if (request_.statistics) {
      const uintptr_t before = heap.end();
      read_statistics(step);
      // A statistic may be the first call, and so set the heap up.
      if (heap.end() != before) read_statistics(step);
    }
    step.address = address;
    step.heap_end = heap.end();
    log_.progress.steps = log_.progress.steps + 1;
  }

  void read_statistics(Step& step) {
    enter(kInStatistics);
    for (int i = 0; i < 4; ++i) step.statistics[i] = statistics_[i % 2]();
    leave();
  }

  void verify(const Block& block) {
    // The judge sees for itself when the break has dropped below a block.
    if (!heap.holds(reinterpret_cast<uintptr_t>(block.bytes), block.size)) {
      return;
    }
    if (const auto offset = block.first_change()) {
      log_.progress.damaged_call = block.call;
      log_.progress.damaged_offset = *offset;
      finish();
    }
  }

  void verify_one(int64_t id) {
    if (const auto found = live_.find(id); found != live_.end()) {
      verify(found->second);
    }
  }

  // Takes turns, so that a long trace with many blocks stays quick.
  void verify_some(size_t most) {
    auto next = live_.upper_bound(last_verified_);
    for (size_t left = std::min(most, live_.size()); left > 0; --left) {
      if (next == live_.end()) next = live_.begin();
      last_verified_ = next->first;
      verify((next++)->second);
    }
  }

  using Statistic = int64_t (*)();

  const Names& names_;
  const Request& request_;
  Log& log_;
  const pid_t pid_ = getpid();
  void* (*allocate_)(size_t) = nullptr;
  void (*release_)(void*) = nullptr;
  Statistic statistics_[2] = {};
  std::map<int64_t, Block> live_;
  int64_t last_verified_ = 0;
};

}  // namespace trace_runner

#endif  // GRADER_HARNESS_TRACE_RUNNER_CHILD_H_
