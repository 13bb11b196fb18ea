// The harness's clock. It counts the time that student code computes or sleeps,
// but not its waiting for a core, so a busy machine changes no verdict.

#pragma once

#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <optional>

#include "grader/harness/common/proc.h"

namespace harness {

// Zero for the clock of a process that has gone.
inline double seconds_on(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) +
         static_cast<double>(time.tv_nsec) / 1e9;
}

inline double now() { return seconds_on(CLOCK_MONOTONIC); }

// One look at a process, or at a group of them. Times are totals, in seconds.
struct Activity {
  double time = 0;  // now()
  double computed = 0;
  double asleep = 0;  // 1 if it is asleep at this moment, and 0 if it is not
  std::optional<double> queued = {};  // for a core, where the kernel says
};

inline Activity activity_of(pid_t process) {
  // Where /proc hides the process, be ten times as patient with its idleness.
  constexpr double kPerhapsAsleep = 0.1;
  constexpr int kQueuedNanoseconds = 1;
  Activity activity;
  clockid_t cpu_clock{};
  if (clock_getcpuclockid(process, &cpu_clock) == 0) {
    activity.computed = seconds_on(cpu_clock);
  }
  activity.time = now();
  const char state = state_of(process);
  activity.asleep = state == '\0' ? kPerhapsAsleep : is_working(state) ? 0 : 1;
  const ProcFields theirs(process, "schedstat");
  // Our own queueing counts too: it delays our seeing the process pause.
  const ProcFields ours(getpid(), "schedstat");
  const long queued =
      theirs.number(kQueuedNanoseconds) + ours.number(kQueuedNanoseconds);
  if (queued > 0) activity.queued = static_cast<double>(queued) / 1e9;
  return activity;
}

class BusyClock {
 public:
  // A longer gap between looks means that the whole machine was stalled.
  static constexpr double kLongestGap = 0.25;

  explicit BusyClock(const Activity& start) : last_(start) {}

  double seconds() const { return std::min(busy_, elapsed_); }
  double elapsed() const { return elapsed_; }  // waiting for a core included

  // Call it more often than kLongestGap.
  void advance(const Activity& next) {
    const double computed = std::max(next.computed - last_.computed, 0.0);
    const double gap = std::min(next.time - last_.time, computed + kLongestGap);
    elapsed_ += gap;
    busy_ += computed;
    idle_ += gap - computed;
    if (next.queued) idle_ -= *next.queued - last_.queued.value_or(0);
    // The kernel reports a wait for a core only once it is over. So idle time
    // is known to be sleep only when the process is found asleep.
    busy_ += std::max(idle_, 0.0) * next.asleep;
    if (next.asleep > 0 || !next.queued) idle_ = 0;
    last_ = {next.time, last_.computed + computed, next.asleep, next.queued};
  }

  // Leaves out the time since the last look.
  void skip_to(double time) { last_.time = time; }

 private:
  Activity last_;
  double elapsed_ = 0;
  double busy_ = 0;
  double idle_ = 0;  // not yet known to be either sleep or queueing
};

}  // namespace harness
