// The workload runner's child: loads the student's library and calls it.

#pragma once

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "alloc_policy_tests/sole_break.h"
#include "grader/harness/common/child.h"
#include "grader/harness/workload/board.h"
#include "grader/harness/workload/request.h"

namespace workload_runner {

inline constexpr double kStatisticsSeconds = 3;

namespace child {

inline Board* board = nullptr;  // global, for the signal handler

struct LoadedAllocator {
  void* (*allocate)(size_t);
  void (*release)(void*);
};

inline uintptr_t current_break() {
  return reinterpret_cast<uintptr_t>(sbrk(0));
}

// A heap that has outgrown the memory limit is not a broken heap, whatever
// the allocator does next.
inline void note_if_out_of_memory() {
  constexpr size_t kMargin = 4 << 20;
  const size_t heap = current_break() - board->heap_start;
  // After a refusal, allow for an allocator that grows by doubling.
  const size_t wanted = kMargin + (errno == ENOMEM ? heap : 0);
  void* const room = mmap(nullptr, wanted, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  board->out_of_memory = room == MAP_FAILED;
  if (room != MAP_FAILED) munmap(room, wanted);
}

inline void watch_for_the_end() {
  struct sigaction action {};
  action.sa_flags = SA_RESETHAND | SA_NODEFER;
  action.sa_handler = [](int signal) {
    note_if_out_of_memory();
    raise(signal);
  };
  for (const int signal : {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGTRAP}) {
    sigaction(signal, &action, nullptr);
  }
  std::atexit(note_if_out_of_memory);
}

inline void discard_output(int nowhere) {
  for (const int stream : {0, 1, 2}) dup2(nowhere, stream);
  close(nowhere);
}

inline void* found_or_exit(void* found) {
  if (found != nullptr) return found;
  std::snprintf(board->load_error.data(), board->load_error.size(), "%s",
                dlerror());
  _exit(1);
}

template <class Function>
Function* function(void* library, const std::string& name) {
  return reinterpret_cast<Function*>(
      found_or_exit(dlsym(library, name.c_str())));
}

inline void pause_for_parent() {
  ++board->pauses;
  raise(SIGSTOP);
}

// Waits for the process that calls the statistics functions.
inline void await_statistics(harness::Child& asker, Statistics& statistics) {
  using harness::ChildEvent;
  harness::BusyClock clock = asker.start_clock();
  const auto nap = [] {
    usleep(500);
    return false;
  };
  const auto [kind, code] = asker.watch(
      clock, nap, [&] { return clock.seconds() > kStatisticsSeconds; });
  if (kind == ChildEvent::kOverdue) {
    statistics.answer = Answer::kHang;
  } else if (statistics.called == statistics.values.size()) {
    statistics.answer = Answer::kGiven;
  } else {
    statistics.answer =
        kind == ChildEvent::kKilled ? Answer::kSignal : Answer::kExit;
    statistics.code = code;
  }
}

// fork leaves every page write-protected. Take those faults off the clock.
inline void make_heap_writable_again() {
  constexpr int kPopulateWrite = 23;  // MADV_POPULATE_WRITE, since Linux 5.14
  constexpr size_t kMostBytes = 16 << 20;
  const size_t into_page = board->heap_start % getpagesize();
  const size_t bytes = current_break() - board->heap_start + into_page;
  madvise(static_cast<char*>(sbrk(0)) - bytes, std::min(bytes, kMostBytes),
          kPopulateWrite);
}

// Asks in a copy of this process, so that a fault there spares the run.
inline void ask_statistics(void* library, const Request& request) {
  Statistics& statistics = board->statistics;
  const bool failed_before = statistics.answer != Answer::kNotAsked &&
                             statistics.answer != Answer::kGiven;
  if (request.statistics.empty() || failed_before) return;
  statistics = {};
  harness::Child asker([&] {
    for (const std::string& name : request.statistics) {
      const auto value = function<unsigned long()>(library, name)();
      statistics.values[statistics.called++] = value;
    }
  });
  if (!asker.running()) {
    statistics.answer = Answer::kNoFork;
    return;
  }
  await_statistics(asker, statistics);
  make_heap_writable_again();
}

inline void publish_heap(std::span<Block> live) {
  note_if_out_of_memory();
  board->heap_end = current_break();
  size_t count = 0;
  board->workload.for_each_live([&](void* address, size_t bytes) {
    if (count == live.size()) return;  // the allocator scribbled on the board
    live[count++] = {reinterpret_cast<uintptr_t>(address), bytes};
  });
  board->live_count = count;
}

[[noreturn]] inline void run(const Request& request,
                             const std::vector<Stop>& stops,
                             const Shared& shared, int nowhere) {
  board = &shared.board;
  discard_output(nowhere);
  watch_for_the_end();
  workloads::keep_libc_off_the_break();
  board->heap_start = current_break();

  // Lazy: a function that is never called may refer to one that is missing.
  void* const library =
      found_or_exit(dlopen(request.library.c_str(), RTLD_LAZY));
  LoadedAllocator allocator{function<void*(size_t)>(library, request.allocate),
                            function<void(void*)>(library, request.release)};

  board->workload.set_up(allocator);
  for (const Stop& stop : stops) {
    board->workload.run_to(stop.step, allocator);
    pause_for_parent();
    publish_heap(shared.live);
    if (stop.sampled) ask_statistics(library, request);
    pause_for_parent();
  }
  _exit(0);
}

}  // namespace child
}  // namespace workload_runner
