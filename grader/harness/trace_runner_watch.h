// Waits for the child, and decides from outside whether it hangs.

#ifndef GRADER_HARNESS_TRACE_RUNNER_WATCH_H_
#define GRADER_HARNESS_TRACE_RUNNER_WATCH_H_

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <ctime>
#include <string>

#include "grader/harness/trace_runner_child.h"
#include "grader/harness/trace_runner_log.h"

namespace trace_runner {

struct Outcome {
  int wait_status = 0;
  bool hung = false;
  double busy_ms = 0;
  std::string output;
};

// Counts the time that a process computes or sleeps. Time spent waiting for a
// core is left out, so a busy machine changes no verdict.
class BusyClock {
 public:
  explicit BusyClock(pid_t pid)
      : status_file_("/proc/" + std::to_string(pid) + "/stat") {
    clock_getcpuclockid(pid, &cpu_clock_);
  }

  double milliseconds() {
    const double wall = read_ms(CLOCK_MONOTONIC);
    const double cpu = read_ms(cpu_clock_);
    // Capped, as this process may itself have been stopped for long.
    const double idle = std::clamp(wall - wall_ - (cpu - cpu_), 0.0, 20.0);
    slept_ += idle * sleeping_share();
    wall_ = wall;
    cpu_ = std::max(cpu, cpu_);
    return cpu_ + slept_;
  }

  double slept_ms() const { return slept_; }

 private:
  static double read_ms(clockid_t clock) {
    timespec time = {};
    clock_gettime(clock, &time);
    return static_cast<double>(time.tv_sec) * 1e3 +
           static_cast<double>(time.tv_nsec) / 1e6;
  }

  double sleeping_share() const {
    char text[128] = {};
    const int file = open(status_file_.c_str(), O_RDONLY);
    if (file < 0) return 0.1;  // without /proc, be ten times as patient
    const ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    const char* name_end = length > 0 ? std::strrchr(text, ')') : nullptr;
    return name_end != nullptr && std::strchr("STt", name_end[2]) ? 1 : 0;
  }

  std::string status_file_;
  clockid_t cpu_clock_ = CLOCK_MONOTONIC;
  double wall_ = read_ms(CLOCK_MONOTONIC);
  double cpu_ = 0;
  double slept_ = 0;
};

inline sigset_t child_signal() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  return signals;
}

inline void keep_end_of_output(int pipe, std::string& output) {
  constexpr size_t kKept = 400;
  char buffer[1 << 16];
  const ssize_t length = pipe < 0 ? 0 : read(pipe, buffer, sizeof buffer);
  if (length > 0) output.append(buffer, length);
  if (output.size() > kKept) output.erase(0, output.size() - kKept);
}

// SIGCHLD must be blocked. `output` is a non-blocking pipe, or -1.
inline Outcome watch(pid_t child, const Log& log, const Request& request,
                     int output) {
  constexpr timespec kPoll = {0, 4'000'000};
  constexpr double kGraceMs = 50;  // for a hung child to record its stack
  const auto call_limit = static_cast<double>(request.limit_ms);
  // Calls that each just meet their limit must not add up without end.
  const double trace_limit =
      call_limit * (4 + static_cast<double>(request.calls.size()) / 200);
  const sigset_t signals = child_signal();

  Outcome outcome;
  BusyClock clock(child);
  uint64_t ticks = 0;
  double deadline = call_limit;
  rusage usage = {};
  while (true) {
    sigtimedwait(&signals, nullptr, &kPoll);
    if (wait4(child, &outcome.wait_status, WNOHANG, &usage) != 0) break;
    keep_end_of_output(output, outcome.output);
    const double now = clock.milliseconds();
    if (!outcome.hung && log.progress.ticks != ticks) {
      ticks = log.progress.ticks;
      deadline = std::min(now + call_limit, trace_limit);
    }
    if (now < deadline) continue;
    kill(child, outcome.hung ? SIGKILL : kHangSignal);
    outcome.hung = true;
    deadline = now + kGraceMs;
  }
  keep_end_of_output(output, outcome.output);
  outcome.busy_ms = clock.slept_ms();
  for (const timeval& time : {usage.ru_utime, usage.ru_stime}) {
    outcome.busy_ms += static_cast<double>(time.tv_sec) * 1e3 +
                       static_cast<double>(time.tv_usec) / 1e3;
  }
  return outcome;
}

}  // namespace trace_runner

#endif  // GRADER_HARNESS_TRACE_RUNNER_WATCH_H_
