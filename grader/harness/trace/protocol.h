// The grader's requests and the runner's answers. mallockit/run/trace_runner.py
// is the other end.

#pragma once

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <span>
#include <vector>

#include "grader/harness/common/json.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/supervisor.h"

namespace trace_runner {

// Reads "statistics clean fresh limit_ms count", then "op id size" for each
// call.
inline bool read_request(std::FILE* input, Request& request, Call* calls) {
  if (std::fscanf(input, "%d %d %d %" SCNd64 " %" SCNu64, &request.statistics,
                  &request.clean, &request.fresh, &request.limit_ms,
                  &request.calls) != 5 ||
      request.calls > kMostCalls) {
    return false;
  }
  return std::all_of(calls, calls + request.calls, [&](Call& call) {
    return std::fscanf(input, " %c %" SCNd64 " %" SCNu64, &call.op, &call.id,
                       &call.size) == 3;
  });
}

inline harness::JsonObject answer(const Request& request, const Log& log,
                                  const PlayEnding& ending) {
  using harness::ChildEvent;
  const Progress progress = log.progress;
  const uint64_t steps =
      std::min<uint64_t>(uint64_t{progress.steps}, request.calls + 1);
  std::vector<uint64_t> addresses;
  std::vector<uint64_t> heap_ends;
  std::vector<int64_t> statistics;
  for (const Step& step : std::span(log.steps, steps)) {
    addresses.push_back(step.address);
    heap_ends.push_back(step.heap_end);
    if (request.statistics) {
      statistics.insert(statistics.end(), step.statistics, step.statistics + 4);
    }
  }
  const int frames = std::clamp(progress.frame_count, 0, kMostFrames);
  const auto [kind, code] = ending.event;
  return harness::JsonObject()
      .add("addresses", addresses)
      .add("heap_ends", heap_ends)
      .add("statistics", statistics)
      .add("frames", std::span(progress.frames, frames))
      .add("output", std::vector<unsigned char>(ending.output.begin(),
                                                ending.output.end()))
      .add("phase", int{progress.phase})
      .add("hung", ending.hung)
      .add("signal", kind == ChildEvent::kKilled ? code : 0)
      .add("exit", kind == ChildEvent::kExited ? code : 0)
      .add("damaged_call", progress.damaged_call)
      .add("damaged_offset", progress.damaged_offset)
      .add("busy_seconds", ending.busy_seconds);
}

}  // namespace trace_runner
