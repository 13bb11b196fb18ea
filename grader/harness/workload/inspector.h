// Goes through the record of a run, outside the student's process, and prints a
// sample of the heap for the plots and the table.

#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

#include "grader/harness/common/json.h"
#include "grader/harness/workload/heap.h"
#include "grader/harness/workload/record.h"
#include "grader/harness/workload/replay.h"
#include "grader/harness/workload/request.h"

namespace workload_runner {

inline const char* name_of(Answer answer) {
  switch (answer) {
    case Answer::kGiven:
      return "given";
    case Answer::kSignal:
      return "signal";
    case Answer::kExit:
      return "exit";
    case Answer::kHang:
      return "hang";
    case Answer::kNoFork:
      return "no process";
    default:
      return "unasked";
  }
}

class Inspector {
 public:
  Inspector(const Request& request, uintptr_t heap_start, uintptr_t heap_end)
      : heap_start_(heap_start), replay_(request.parameters, heap_end, *this) {}

  // What is wrong with the blocks, or nothing.
  std::string_view inspect(const Stretch& stretch) {
    replay_.play(stretch);
    if (!stretch.stop.recorded) return {};
    const workloads::Workload& workload = replay_.workload();
    const Heap heap(heap_start_, replay_.heap_end(), replay_.live_blocks());
    if (!heap.fault().empty()) return heap.fault();
    metadata_ = std::min(metadata_, heap.smallest_gap());
    const Counts holes = heap.holes(metadata_);
    if (stretch.stop.step == workload.last_step()) last_holes_ = holes;
    if (stretch.stop.sampled) print_sample(heap, holes, stretch.statistics);
    return {};
  }

  const Counts& last_holes() const { return last_holes_; }

  double iterations() const {
    const workloads::Workload& workload = replay_.workload();
    return static_cast<double>(workload.steps_done()) /
           static_cast<double>(workload.steps_per_iteration());
  }

  void allocated(uintptr_t, size_t, uintptr_t) {}
  void freed(uintptr_t, uintptr_t) {}
  void missed_calls(uintptr_t, uintptr_t) {}

 private:
  void print_sample(const Heap& heap, const Counts& holes,
                    const Statistics& statistics) const {
    const workloads::Workload& workload = replay_.workload();
    size_t hole_count = 0;
    for (const auto& [bytes, count] : holes) hole_count += count;
    harness::JsonObject()
        .add("event", "sample")
        .add("iterations", iterations())
        .add("for_table", workload.steps_done() == workload.reading_step())
        .add("heap_bytes", heap.bytes())
        .add("live_bytes", heap.live_bytes())
        .add("holes", hole_count)
        .add("answer", name_of(statistics.answer))
        .add("code", statistics.code)
        .add("called", statistics.called % 2)
        .add("values", statistics.values)
        .print();
  }

  uintptr_t heap_start_;
  Replay<Inspector> replay_;
  size_t metadata_ = SIZE_MAX / 2;
  Counts last_holes_;
};

}  // namespace workload_runner
