// Plays traces against a library in a child process, and has the judge say what
// they show. mallockit/run/trace_runner.py is its client.
//
//   trace_runner LIBRARY MALLOC FREE REALLOC CALLOC INIT STATISTIC STATISTIC
//
// trace/server.h has the requests that it takes on standard input.

#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>

#include "grader/harness/common/json.h"
#include "grader/harness/common/own_failure.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/private_heap.h"
#include "grader/harness/trace/server.h"
#include "grader/harness/watch/hooks.h"

// The library finds these two before the C library's. The C library's own
// malloc does not use them, so a student's printf never moves this break.
extern "C" int brk(void* end) noexcept {
  if (trace_runner::heap.move_end(reinterpret_cast<uintptr_t>(end))) return 0;
  errno = ENOMEM;
  return -1;
}

extern "C" void* sbrk(intptr_t increment) noexcept {
  const uintptr_t old_end = trace_runner::heap.end();
  const bool moved = brk(reinterpret_cast<void*>(old_end + increment)) == 0;
  return reinterpret_cast<void*>(moved ? old_end : UINTPTR_MAX);
}

namespace trace_runner {
namespace {

int serve(const Names& names) {
  harness::prepare_runner(names.library);
  std::signal(SIGPIPE, SIG_IGN);
  Log& log = *harness::shared_memory<Log>();
  // A machine that cannot give a heap must not look like a broken allocator.
  if (!heap.move_end(kLowHeap + 1)) harness::give_up("mapping the heap");
  heap.move_end(kLowHeap);
  harness::JsonObject().print();  // ready

  Server server(names, log);
  char* line = nullptr;
  for (size_t room = 0; getline(&line, &room, stdin) > 0;) {
    server.answer(harness::Words(line)).print();
  }
  return 0;
}

}  // namespace
}  // namespace trace_runner

int main(int argc, char** argv) {
  if (argc != 9) {
    std::fputs(
        "usage: trace_runner LIBRARY MALLOC FREE REALLOC CALLOC INIT STATISTIC "
        "STATISTIC\n",
        stderr);
    return 2;
  }
  return trace_runner::serve({argv[1],
                              argv[2],
                              argv[3],
                              argv[4],
                              argv[5],
                              argv[6],
                              {argv[7], argv[8]}});
}
