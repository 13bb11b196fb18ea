// Times another process, from outside it.

#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <string>

namespace workload_runner {

// Elapsed time, less what was spent queueing for a core: other work on the
// machine is not charged to the process, but its own sleeping is.
class Stopwatch {
 public:
  explicit Stopwatch(pid_t process) : process_(process) {
    if (clock_getcpuclockid(process, &cpu_clock_) != 0) {
      cpu_clock_ = CLOCK_MONOTONIC;
    }
    queued_at_start_ = queued();
    cpu_at_start_ = read(cpu_clock_);
    start_ = read(CLOCK_MONOTONIC);
  }

  double seconds() const {
    const double elapsed = read(CLOCK_MONOTONIC) - start_;
    const double computed = read(cpu_clock_) - cpu_at_start_;
    const double unhindered = elapsed - (queued() - queued_at_start_);
    return std::clamp(std::max(unhindered, computed), 0.0, elapsed);
  }

 private:
  static constexpr double kNanosecond = 1e-9;

  static double read(clockid_t clock) {
    timespec now{};
    clock_gettime(clock, &now);
    return static_cast<double>(now.tv_sec) +
           static_cast<double>(now.tv_nsec) * kNanosecond;
  }

  // Zero where the kernel keeps no such figure.
  static double queued(pid_t process) {
    const std::string path = "/proc/" + std::to_string(process) + "/schedstat";
    std::FILE* const file = std::fopen(path.c_str(), "r");
    if (file == nullptr) return 0;
    double nanoseconds = 0;
    if (std::fscanf(file, "%*f %lf", &nanoseconds) != 1) nanoseconds = 0;
    std::fclose(file);
    return nanoseconds * kNanosecond;
  }

  // Our own queueing counts too: it delays our seeing the process pause.
  double queued() const { return queued(process_) + queued(getpid()); }

  pid_t process_;
  clockid_t cpu_clock_{};
  double queued_at_start_;
  double cpu_at_start_;
  double start_;
};

}  // namespace workload_runner
