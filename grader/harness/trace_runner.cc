// Plays traces against a library and reports what happened. It knows nothing of
// what is right. checks/runner.py is its client.
//
//   trace_runner LIBRARY MALLOC FREE STATISTIC STATISTIC
//
// Each request on standard input is "statistics clean fresh limit_ms count"
// and then "op id size" for each call. It is played in a child process,
// and answered with one line of JSON.

#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <cerrno>
#include <cinttypes>
#include <cstdio>
#include <string>
#include <vector>

#include "grader/harness/trace/log.h"
#include "grader/harness/trace/private_heap.h"
#include "grader/harness/trace/supervisor.h"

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

bool read_request(Request& request, Call* calls) {
  if (std::scanf("%d %d %d %" SCNd64 " %" SCNu64, &request.statistics,
                 &request.clean, &request.fresh, &request.limit_ms,
                 &request.calls) != 5 ||
      request.calls > kMostCalls) {
    return false;
  }
  return std::all_of(calls, calls + request.calls, [](Call& call) {
    return std::scanf(" %c %" SCNd64 " %" SCNu64, &call.op, &call.id,
                      &call.size) == 3;
  });
}

template <typename Values>
void print_list(const char* name, const Values& values) {
  std::string text;
  for (const auto value : values) text += std::to_string(value) + ',';
  if (!text.empty()) text.pop_back();
  std::printf("\"%s\": [%s], ", name, text.c_str());
}

void print_answer(const Request& request, const Log& log,
                  const Outcome& outcome) {
  const Progress progress = log.progress;
  const uint64_t steps =
      std::min<uint64_t>(uint64_t{progress.steps}, request.calls + 1);
  std::vector<uint64_t> addresses;
  std::vector<uint64_t> heap_ends;
  std::vector<int64_t> statistics;
  for (const Step* step = log.steps; step < log.steps + steps; ++step) {
    addresses.push_back(step->address);
    heap_ends.push_back(step->heap_end);
    if (request.statistics) {
      statistics.insert(statistics.end(), step->statistics,
                        step->statistics + 4);
    }
  }
  const int frames = std::clamp(progress.frame_count, 0, kMostFrames);
  const int status = outcome.wait_status;

  std::printf("{");
  print_list("addresses", addresses);
  print_list("heap_ends", heap_ends);
  print_list("statistics", statistics);
  print_list("frames", std::vector(progress.frames, progress.frames + frames));
  print_list("output", std::vector<unsigned char>(outcome.output.begin(),
                                                  outcome.output.end()));
  std::printf("\"phase\": %d, \"hung\": %d, \"signal\": %d, \"exit\": %d, ",
              progress.phase, outcome.hung ? 1 : 0,
              WIFSIGNALED(status) ? WTERMSIG(status) : 0, WEXITSTATUS(status));
  std::printf("\"damaged_call\": %" PRId64 ", \"damaged_offset\": %" PRIu64
              ", \"busy_ms\": %.3f}\n",
              progress.damaged_call, progress.damaged_offset, outcome.busy_ms);
  std::fflush(stdout);
}

int serve(const Names& names) {
  // No core files, and no way for the child to open this process in /proc.
  prctl(PR_SET_DUMPABLE, 0);
  std::signal(SIGPIPE, SIG_IGN);
  void* shared = mmap(nullptr, sizeof(Log), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (shared == MAP_FAILED) give_up("mmap");
  if (access(names.library, R_OK) != 0) give_up("reading the library");
  // A machine that cannot give a heap must not look like a broken allocator.
  if (!heap.move_end(kHeapStart + 1)) give_up("mapping the private heap");
  heap.move_end(kHeapStart);
  std::puts("{}");
  std::fflush(stdout);

  Log& log = *static_cast<Log*>(shared);
  Supervisor supervisor(names, log);
  for (Request request; read_request(request, log.calls);) {
    print_answer(request, log, supervisor.play(request));
  }
  return 0;
}

}  // namespace
}  // namespace trace_runner

int main(int argc, char** argv) {
  if (argc != 6) {
    std::fputs("usage: trace_runner LIBRARY MALLOC FREE STATISTIC STATISTIC\n",
               stderr);
    return 2;
  }
  return trace_runner::serve({argv[1], argv[2], argv[3], {argv[4], argv[5]}});
}
