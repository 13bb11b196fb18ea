// The workload runner's child: loads the student's library and calls it.

#pragma once

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "alloc_policy_tests/sole_break.h"
#include "grader/harness/workload/board.h"
#include "grader/harness/workload/plan.h"
#include "grader/harness/workload/recorder.h"
#include "grader/harness/workload/request.h"
#include "grader/harness/workload/statistics.h"

namespace workload_runner::child {

// Global, for the signal handler and for sbrk.
inline Board* board = nullptr;
inline Recorder* recorder = nullptr;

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
  board->out_of_memory |= room == MAP_FAILED;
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
  if (name.empty()) return nullptr;
  return reinterpret_cast<Function*>(
      found_or_exit(dlsym(library, name.c_str())));
}

inline void pause_for_parent() {
  ++board->pauses;
  raise(SIGSTOP);
}

// Everything before the second pause at a stop.
inline void report_at_stop(void* library, const Request& request) {
  pause_for_parent();
  recorder->finish();
  note_if_out_of_memory();
  if (!board->ask_statistics) return;
  ask_in_a_copy(board->statistics, [&](size_t i) {
    return function<unsigned long()>(library, request.statistics[i])();
  });
}

[[noreturn]] inline void run(const Request& request,
                             const std::vector<Stop>& stops,
                             const Shared& shared, int nowhere) {
  board = &shared.board;
  discard_output(nowhere);
  watch_for_the_end();
  workloads::keep_libc_off_the_break();
  board->heap_start = current_break();
  for (size_t i = 0; i <= kRehearsals; ++i) pause_for_parent();

  // Lazy: a function that is never called may refer to one that is missing.
  void* const library =
      found_or_exit(dlopen(request.library.c_str(), RTLD_LAZY));
  const auto& names = request.names;
  board->allocator.connect(
      {function<void*(size_t)>(library, names.malloc),
       function<void(void*)>(library, names.free),
       function<void*(void*, size_t)>(library, names.realloc),
       function<void*(size_t, size_t)>(library, names.calloc)});
  // What it returns is a matter for the checks.
  if (auto* const init = function<void()>(library, names.init)) init();
  board->heap_when_loaded = current_break();

  Recorder own_recorder(shared);
  recorder = &own_recorder;
  workloads::Workload& workload = board->workload;
  recorder->set_up(workload, board->allocator, current_break());
  report_at_stop(library, request);

  for (const Stop& stop : std::span(stops).subspan(1)) {
    if (board->ask_statistics) undo_write_protection();
    recorder->prepare(workload, stop, current_break());
    pause_for_parent();
    workload.run_to(stop.step, board->allocator);
    report_at_stop(library, request);
  }
  pause_for_parent();
  _exit(0);
}

}  // namespace workload_runner::child
