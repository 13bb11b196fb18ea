// Goes through the record of a run, outside the student's process: has it
// judged, and prints samples of the heap for the plots and the table.

#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "grader/harness/common/json.h"
#include "grader/harness/judging/judging.h"
#include "grader/harness/workload/heap.h"
#include "grader/harness/workload/record.h"
#include "grader/harness/workload/referee.h"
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
      : heap_start_(heap_start),
        referee_(request.terms, heap_start, heap_end),
        replay_(request.parameters, heap_end, referee_) {}

  // How the `blocks` rule was broken, or nothing.
  std::string_view inspect(const Stretch& stretch) {
    const double at_start = iterations();
    replay_.play(stretch);
    referee_.catch_up();
    if (stretch.stop.statistics) referee_.read(stretch.statistics);
    found_after_.resize(referee_.judge().findings().size(), at_start);
    if (!referee_.bad_block().empty()) return referee_.bad_block();

    const workloads::Workload& workload = replay_.workload();
    const size_t step = stretch.stop.step;
    if (stretch.stop.recorded && step % workload.steps_per_iteration() == 0) {
      last_shown_ = referee_.take_shown();
    }
    // Later iterations of a trace would start from a heap that is already used.
    if (!workload.repeats() || step <= workload.steps_per_iteration()) {
      peak_heap_bytes_ = replay_.highest_end() - heap_start_;
    }
    if (!stretch.stop.sampled && step != workload.last_step()) return {};
    const Heap heap(heap_start_, replay_.heap_end(), replay_.live_blocks(),
                    referee_.design());
    if (heap.live_bytes() == 0) return {};  // the end of a trace
    metadata_ = std::min(metadata_, heap.smallest_gap());
    last_holes_ = heap.holes(metadata_);
    if (stretch.stop.sampled) print_sample(heap, stretch.statistics);
    return {};
  }

  const Counts& last_holes() const { return last_holes_; }
  size_t peak_heap_bytes() const { return peak_heap_bytes_; }

  double iterations() const {
    const workloads::Workload& workload = replay_.workload();
    return static_cast<double>(workload.steps_done()) /
           static_cast<double>(workload.steps_per_iteration());
  }

  void print_judgement() const {
    harness::JsonObject()
        .add("event", "judgement")
        .add("judgement", harness::judgement_of(referee_.judge()))
        .add("found_after", found_after_)
        .add("still_working", harness::names_of(last_shown_))
        .print();
  }

  // For each finding, the iterations that had run before its stretch.
  const std::vector<double>& found_after() const { return found_after_; }

 private:
  void print_sample(const Heap& heap, const Statistics& statistics) const {
    const workloads::Workload& workload = replay_.workload();
    size_t hole_count = 0;
    for (const auto& [bytes, count] : last_holes_) hole_count += count;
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
  Referee referee_;
  Replay<Referee> replay_;
  std::vector<double> found_after_;
  judge::Shown last_shown_;  // in the last whole iteration
  size_t metadata_ = SIZE_MAX / 2;
  Counts last_holes_;
  size_t peak_heap_bytes_ = 0;
};

}  // namespace workload_runner
