// Runs one workload on one library, with the real sbrk. workload/request.h has
// the arguments.
//
// Student code is loaded in a child only. This process keeps the clock and the
// limit, judges the record, and prints one JSON object a line for
// mallockit/run/workload_runner.py.

#include <dlfcn.h>
#include <unistd.h>

#include <cstdint>
#include <cstdio>

#include "grader/harness/common/own_failure.h"
#include "grader/harness/workload/child.h"
#include "grader/harness/workload/request.h"
#include "grader/harness/workload/supervisor.h"

namespace {

auto* const real_brk =
    reinterpret_cast<int (*)(void*)>(dlsym(RTLD_NEXT, "brk"));
auto* const real_sbrk =
    reinterpret_cast<void* (*)(intptr_t)>(dlsym(RTLD_NEXT, "sbrk"));

auto after_noting_break(auto result) {
  if (auto* const recorder = workload_runner::child::recorder) {
    recorder->note_break(reinterpret_cast<uintptr_t>(real_sbrk(0)));
  }
  return result;
}

}  // namespace

// The library finds these two before the C library's, which they call.
extern "C" int brk(void* end) noexcept {
  return after_noting_break(real_brk(end));
}

extern "C" void* sbrk(intptr_t increment) noexcept {
  return after_noting_break(real_sbrk(increment));
}

int main(int argc, char** argv) {
  const auto request = workload_runner::read_request({argv + 1, argv + argc});
  if (!request) {
    std::fputs(workload_runner::kUsage, stderr);
    return 2;
  }
  harness::prepare_runner(request->library.c_str());
  workload_runner::Supervisor(*request).run();
  return 0;
}
