// One trace's part of the log, put before the judge.

#pragma once

#include <algorithm>
#include <span>

#include "grader/harness/trace/log.h"
#include "grader/judge/judge.h"

namespace trace_runner {

struct Played {
  // The trace starts at this place in the log, with its kNewTrace.
  Played(const Trace& trace, const Log& log, uint64_t place, uint64_t stride)
      : trace(trace), log(log), place(place), stride(stride) {
    const uint64_t written = log.progress.steps;
    const uint64_t own = written > place ? written - place : 0;
    steps = {log.steps + place,
             static_cast<size_t>(std::min<uint64_t>(own, trace.size() + 1))};
  }

  const Trace& trace;
  const Log& log;
  uint64_t place;
  uint64_t stride;              // of the readings; 0 if there are none
  std::span<const Step> steps;  // the first is the state before any call

  size_t calls_returned() const {
    return std::max<size_t>(steps.size(), 1) - 1;
  }
  int64_t first_heap_size() const {
    return steps.empty() ? 0 : steps[0].heap_size;
  }

  static judge::Answer answer_in(const Step& step) {
    return {step.gave_pointer != 0 ? std::optional(step.address) : std::nullopt,
            step.heap_size};
  }

  // `cut_short` says that the process ended in the middle of a call.
  void tell(judge::Judge& judge, bool cut_short) const {
    for (size_t i = 0; i < steps.size(); ++i) {
      const Step& step = steps[i];
      if (i > 0) judge.see(trace[i - 1], answer_in(step));
      if (stride == 0 || i % stride != 0) continue;
      const auto [first, second] =
          log.readings[readings_place(place, i, stride)];
      judge.see(first, second);
    }
    if (cut_short && !steps.empty() && calls_returned() < trace.size()) {
      judge.see_unfinished(trace[calls_returned()]);
    }
  }
};

}  // namespace trace_runner
