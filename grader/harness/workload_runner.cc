// Runs one workload on one library, with the real sbrk. workload/request.h has
// the arguments.
//
// Student code is loaded in a child only. This process keeps the clock and the
// limit, inspects the blocks, and prints one JSON object a line for
// mallockit/run/workload_runner.py.

#include <cstdio>

#include "grader/harness/common/own_failure.h"
#include "grader/harness/workload/request.h"
#include "grader/harness/workload/supervisor.h"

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
