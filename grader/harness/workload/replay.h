// Turns the record back into calls, by running the same workload against an
// allocator that only repeats the recorded answers.

#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "alloc_policy_tests/workloads.h"
#include "grader/harness/workload/heap.h"
#include "grader/harness/workload/record.h"

namespace workload_runner {

// The Listener hears of each call, with the heap's end after it:
//   allocated(address, bytes, end), for a calloc too
//   resized(old address, address, bytes, end)
//   freed(address, end)
//   missed_calls(lowest end, end), which leave the same blocks live
template <class Listener>
class Replay {
 public:
  Replay(const workloads::Parameters& parameters, uintptr_t heap_end,
         Listener& listener)
      : workload_(parameters), listener_(listener), end_(heap_end) {}

  // Takes the stretches in the order in which they ran.
  void play(const Stretch& stretch) {
    stretch_ = &stretch;
    answered_ = next_move_ = 0;
    if (!stretch.stop.recorded) {
      workload_.skip_to(stretch.stop.step);
      end_ = stretch.whole.end;
      listener_.missed_calls(stretch.whole.lowest, end_);
      return;
    }
    if (stretch.stop.step == 0) workload_.set_up(*this);
    workload_.run_to(stretch.stop.step, *this);
    end_ = take_move().end;
    report_free(end_);
  }

  const workloads::Workload& workload() const { return workload_; }
  uintptr_t heap_end() const { return end_; }
  uintptr_t highest_end() const { return highest_end_; }  // after a request

  std::vector<Block> live_blocks() const {
    std::vector<Block> blocks;
    workload_.for_each_live([&](void* address, size_t bytes) {
      blocks.push_back({reinterpret_cast<uintptr_t>(address), bytes});
    });
    return blocks;
  }

  void* allocate(size_t bytes) {
    const uintptr_t address = take_answer(bytes);
    listener_.allocated(address, bytes, end_);
    return reinterpret_cast<void*>(address);
  }

  void* allocate_zeroed(size_t bytes) { return allocate(bytes); }

  // Any move is the realloc's own: the break may have fallen through the old
  // block, which was live during the frees before it.
  void* resize(void* block, size_t bytes) {
    report_free(end_);
    const uintptr_t address = take_answer(bytes);
    listener_.resized(reinterpret_cast<uintptr_t>(block), address, bytes, end_);
    return reinterpret_cast<void*>(address);
  }

  void release(void* block) {
    report_free(end_);
    unreported_free_ = reinterpret_cast<uintptr_t>(block);
  }

 private:
  // The record does not say which of the calls since the last request moved the
  // break. The last free is taken to have lowered it, and this request to have
  // raised it, unless its block lies below the new memory.
  uintptr_t take_answer(size_t bytes) {
    const BreakMove move = take_move();
    const auto& answers = stretch_->answers;
    const auto address = reinterpret_cast<uintptr_t>(
        answered_ < answers.size() ? answers[answered_++] : nullptr);
    report_free(address + bytes > move.lowest ? move.lowest : move.end);
    end_ = move.end;
    highest_end_ = std::max(highest_end_, end_);
    return address;
  }

  BreakMove take_move() {
    const auto& moves = stretch_->moves;
    const bool moved =
        next_move_ < moves.size() && moves[next_move_].answered == answered_;
    return moved ? moves[next_move_++] : BreakMove{answered_, end_, end_};
  }

  void report_free(uintptr_t end) {
    if (unreported_free_) listener_.freed(*unreported_free_, end);
    unreported_free_.reset();
  }

  workloads::Workload workload_;
  Listener& listener_;
  uintptr_t end_;
  uintptr_t highest_end_ = end_;
  const Stretch* stretch_ = nullptr;
  size_t answered_ = 0;
  size_t next_move_ = 0;
  std::optional<uintptr_t> unreported_free_;
};

}  // namespace workload_runner
