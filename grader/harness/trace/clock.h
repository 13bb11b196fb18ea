// Counts the time that a process computes or sleeps. Time spent waiting for a
// core is left out, so a busy machine changes no verdict.

#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <ctime>
#include <string>

namespace trace_runner {

class BusyClock {
 public:
  explicit BusyClock(pid_t pid) : pid_(pid) {
    clock_getcpuclockid(pid, &cpu_clock_);
    cpu_ = read_ms(cpu_clock_);
  }

  double milliseconds() const { return busy_; }

  // Call it every few milliseconds.
  void sample() {
    const double wall = read_ms(CLOCK_MONOTONIC);
    const double computed = std::max(read_ms(cpu_clock_) - cpu_, 0.0);
    // Capped, as this process may itself have waited long for a core.
    const double idle = std::clamp(wall - wall_ - computed, 0.0, 5.0);
    busy_ += computed + idle * sleeping_share();
    cpu_ += computed;
    wall_ = wall;
  }

 private:
  static double read_ms(clockid_t clock) {
    timespec time = {};
    clock_gettime(clock, &time);
    return static_cast<double>(time.tv_sec) * 1e3 +
           static_cast<double>(time.tv_nsec) / 1e6;
  }

  double sleeping_share() const {
    char text[128] = {};
    const std::string path = "/proc/" + std::to_string(pid_) + "/stat";
    const int file = open(path.c_str(), O_RDONLY);
    if (file < 0) return 0.1;  // without /proc, be ten times as patient
    const ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    const char* name_end = length > 0 ? std::strrchr(text, ')') : nullptr;
    return name_end != nullptr && std::strchr("STt", name_end[2]) ? 1 : 0;
  }

  pid_t pid_;
  clockid_t cpu_clock_ = CLOCK_MONOTONIC;
  double wall_ = read_ms(CLOCK_MONOTONIC);
  double cpu_ = 0;
  double busy_ = 0;
};

}  // namespace trace_runner
