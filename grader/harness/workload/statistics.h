// Reads the statistics in a copy of the child, so that neither a fault in them
// nor a change that they make can reach the run.

#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <string_view>

#include "grader/harness/common/child.h"
#include "grader/harness/workload/record.h"

namespace workload_runner {

inline constexpr double kStatisticsSeconds = 3;

// `statistics` is in shared memory. call(i) gives the value of statistic i.
template <class Call>
void ask_in_a_copy(Statistics& statistics, Call call) {
  using harness::ChildEvent;
  statistics = {};
  harness::Child asker([&] {
    for (size_t i = 0; i < statistics.values.size(); ++i) {
      statistics.values[i] = call(i);
      statistics.called = i + 1;
    }
  });
  if (!asker.running()) {
    statistics.answer = Answer::kNoFork;
    return;
  }
  harness::BusyClock clock = asker.start_clock();
  const auto nap = [] {
    usleep(200);
    return false;
  };
  const auto [kind, code] = asker.watch(
      clock, nap, [&] { return clock.seconds() > kStatisticsSeconds; });
  if (kind == ChildEvent::kOverdue) {
    statistics.answer = Answer::kHang;
  } else if (statistics.called == statistics.values.size()) {
    statistics.answer = Answer::kGiven;
  } else {
    statistics.answer =
        kind == ChildEvent::kKilled ? Answer::kSignal : Answer::kExit;
    statistics.code = code;
  }
}

// Has the kernel do now what the next write to each of these pages would.
inline void prepare_for_writing(char* start, size_t pages) {
  constexpr int kPopulateWrite = 23;  // MADV_POPULATE_WRITE, since Linux 5.14
  const size_t page = getpagesize();
  if (madvise(start, pages * page, kPopulateWrite) == 0) return;
  for (size_t i = 0; i < pages; ++i) {
    volatile char& byte = start[i * page];
    byte = +byte;
  }
}

// Only the pages that are in use, so that the run takes no more memory.
inline void make_writable_again(char* start, const char* end) {
  const size_t page = getpagesize();
  std::array<unsigned char, 4096> flags{};
  const auto in_use = [](unsigned char flag) { return (flag & 1) != 0; };
  while (start < end) {
    const size_t count = std::min<size_t>((end - start) / page, flags.size());
    if (mincore(start, count * page, flags.data()) != 0) return;
    const auto last = flags.begin() + count;
    for (auto from = flags.begin(); from != last;) {
      const auto to = std::find_if_not(from, last, in_use);
      if (to != from) {
        prepare_for_writing(start + (from - flags.begin()) * page, to - from);
      }
      from = std::find_if(to, last, in_use);
    }
    start += count * page;
  }
}

// fork leaves every private page write-protected. This takes those page faults
// while the clock is stopped.
inline void undo_write_protection() {
  FILE* const maps = std::fopen("/proc/self/maps", "re");
  if (maps == nullptr) return;
  void* start = nullptr;
  void* end = nullptr;
  std::array<char, 5> rights{};
  while (std::fscanf(maps, "%p-%p %4s%*[^\n]", &start, &end, rights.data()) ==
         3) {
    if (std::string_view(rights.data()) == "rw-p") {
      make_writable_again(static_cast<char*>(start), static_cast<char*>(end));
    }
  }
  std::fclose(maps);
}

}  // namespace workload_runner
