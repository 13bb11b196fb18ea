// Tells the judge of each replayed call.

#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "grader/harness/workload/record.h"
#include "grader/judge/judge.h"

namespace workload_runner {

// A Listener for Replay. A block's id is its offset in the heap.
class Referee {
 public:
  // Without terms, only `blocks` is judged.
  Referee(const std::optional<judge::Terms>& terms, uintptr_t heap_start,
          uintptr_t heap_end)
      : terms_(terms.value_or(judge::Terms())),
        heap_start_(heap_start),
        judge_(terms_, offset(heap_end)) {
    if (!terms) judge_.drop_model();
  }

  void allocated(uintptr_t address, size_t bytes, uintptr_t end) {
    see({judge::Op::kMalloc, offset(address), bytes}, address, end);
  }

  void resized(uintptr_t old, uintptr_t address, size_t bytes, uintptr_t end) {
    see({judge::Op::kRealloc, offset(old), bytes}, address, end);
    judge_.rename(offset(old), offset(address));
  }

  void freed(uintptr_t address, uintptr_t end) {
    waiting_frees_.push_back(offset(address));
    waiting_ends_.push_back(offset(end));
    if (waiting_frees_.size() == kMostWaitingFrees) catch_up();
  }

  // The judge is quicker with frees in a batch. Call this after each stretch.
  void catch_up() {
    if (waiting_frees_.empty()) return;
    if (waiting_frees_.size() > 1) judge_.expect_frees(waiting_frees_);
    for (size_t i = 0; i < waiting_frees_.size(); ++i) {
      judge_.see({judge::Op::kFree, waiting_frees_[i]}, {{}, waiting_ends_[i]});
    }
    waiting_frees_.clear();
    waiting_ends_.clear();
  }

  void missed_calls(uintptr_t lowest, uintptr_t end) {
    judge_.skip(offset(lowest), offset(end));
  }

  void read(const Statistics& statistics) {
    if (statistics.answer != Answer::kGiven) return;
    const judge::Reading reading{{statistics.values[0], statistics.values[1]}};
    judge_.see(reading, reading);
  }

  // How the `blocks` rule was broken, or nothing.
  std::string_view bad_block() const {
    const auto& findings = judge_.findings();
    if (findings.empty() || findings.back().check != "blocks") return {};
    return saw_null_ ? "null" : findings.back().kind;
  }

  const judge::Design& design() const { return terms_.design; }
  const judge::Judge& judge() const { return judge_; }
  judge::Shown take_shown() { return judge_.take_shown(); }

 private:
  static constexpr size_t kMostWaitingFrees = 64;

  void see(const judge::Call& request, uintptr_t address, uintptr_t end) {
    catch_up();
    // The judge excuses null in a large heap. Here the runner knows whether
    // memory ran out, so null goes in as a block outside the heap.
    if (address == 0 && bad_block().empty()) saw_null_ = true;
    judge_.see(request, {offset(address), offset(end)});
  }

  judge::Bytes offset(uintptr_t address) const {
    return static_cast<judge::Bytes>(uint64_t{address} - heap_start_);
  }

  const judge::Terms terms_;
  const uintptr_t heap_start_;
  judge::Judge judge_;
  std::vector<judge::Bytes> waiting_frees_;
  std::vector<judge::Bytes> waiting_ends_;  // of the heap, after each
  bool saw_null_ = false;
};

}  // namespace workload_runner
