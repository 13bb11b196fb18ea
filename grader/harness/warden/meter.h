// Holds a job to its limits.
#pragma once

#include <sys/resource.h>

#include <algorithm>

#include "grader/harness/common/clock.h"
#include "grader/harness/warden/orders.h"
#include "grader/harness/warden/usage.h"

namespace warden {

// The time of orphans that have ended, which no process of the job accounts
// for.
inline double CpuSecondsOfOrphans() {
  rusage used{};
  getrusage(RUSAGE_CHILDREN, &used);
  return static_cast<double>(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
         static_cast<double>(used.ru_utime.tv_usec + used.ru_stime.tv_usec) /
             1e6;
}

class Meter {
 public:
  Meter(const Orders& orders, pid_t job) : orders_(orders), job_(job) {}

  // The name of the limit that the job has passed, or null.
  const char* PassedLimit() {
    const ProcessUsage usage = MeasureProcesses(job_);
    const double now = harness::now();
    const double cpu = usage.cpu_seconds + CpuSecondsOfOrphans();
    if (IsSuspended(orders_.grader)) clock_.skip_to(now);
    clock_.advance({now, cpu, usage.working ? 0.0 : 1.0});
    const long helpers = orders_.in_bubblewrap ? kBubblewrapProcesses : 0;

    if (usage.tasks - helpers > orders_.processes) return "processes";
    if (usage.memory_bytes / kMegabyte >
        orders_.memory_mb + kUncountedMegabytes) {
      return "memory";
    }
    if (cpu > orders_.cpu_seconds) return "cpu";
    if (clock_.seconds() > orders_.wall_seconds ||
        clock_.elapsed() > LongestWait()) {
      return "wall";
    }
    return now > next_disk_look_ && FillsDisk() ? "disk" : nullptr;
  }

 private:
  static constexpr double kSecondsBetweenDiskLooks = 0.2;
  static constexpr long kMostFiles = 20'000;
  static constexpr long kFullFilesInScratch = 4;
  static constexpr long kBubblewrapProcesses = 2;
  // Code and stacks are resident too. A lone process must meet RLIMIT_DATA
  // first, so that it sees sbrk fail.
  static constexpr long kUncountedMegabytes = 64;

  // However busy the machine seems, a job ends some time.
  [[nodiscard]] double LongestWait() const {
    return std::min(30 * orders_.wall_seconds, 3 * orders_.wall_seconds + 600);
  }

  bool FillsDisk() {
    const DiskUsage disk = MeasureDisk(job_, orders_.scratch);
    next_disk_look_ = harness::now() + kSecondsBetweenDiskLooks;
    return disk.hidden || disk.files > kMostFiles ||
           disk.bytes > kFullFilesInScratch * orders_.file_mb * kMegabyte;
  }

  const Orders& orders_;
  pid_t job_;
  harness::BusyClock clock_{harness::Activity{harness::now()}};
  double next_disk_look_ = harness::now() + kSecondsBetweenDiskLooks;
};

}  // namespace warden
