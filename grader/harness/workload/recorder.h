// Takes the record in the child. The timed loop knows nothing of it: the
// answers are read from the workload's own slots afterwards, and the break is
// logged from within sbrk.

#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "grader/harness/workload/board.h"

namespace workload_runner {

class Recorder {
 public:
  explicit Recorder(const Shared& shared) : shared_(shared) {}

  // Runs the set-up, which has no slots that fill in order. It is not timed, so
  // its answers can be written down as they come.
  template <class Allocator>
  void set_up(workloads::Workload& workload, Allocator& allocator,
              uintptr_t heap_end) {
    begin(shared_.answers, heap_end);
    Noting<Allocator> noting{allocator, slots_.data()};
    workload.set_up(noting);
    slots_ = {slots_.data(), noting.next};
  }

  // Before the workload runs to that stop.
  void prepare(workloads::Workload& workload, const Stop& stop,
               uintptr_t heap_end) {
    begin(stop.recorded ? workload.slots_until(stop.step) : std::span<void*>(),
          heap_end);
  }

  void note_break(uintptr_t end) {
    if (!running_ || end == whole_.end) return;
    const size_t answered = answers_so_far();
    if (move_count_ == 0 || latest().answered < answered) {
      shared_.moves[move_count_++] = {answered, whole_.end, whole_.end};
    }
    for (BreakMove* move : {&latest(), &whole_}) {
      move->lowest = std::min(move->lowest, end);
      move->end = end;
    }
  }

  // Puts the stretch on the board.
  void finish() {
    running_ = false;
    if (slots_.data() != shared_.answers.data()) {
      std::ranges::copy(slots_, shared_.answers.begin());
    }
    shared_.board.answer_count = slots_.size();
    shared_.board.move_count = move_count_;
    shared_.board.whole_stretch = whole_;
  }

 private:
  template <class Allocator>
  struct Noting {
    void* allocate(size_t bytes) { return *next++ = allocator.allocate(bytes); }
    void release(void* block) { allocator.release(block); }

    Allocator& allocator;
    void** next;
  };

  // The stretch's mallocs will fill these slots in order.
  void begin(std::span<void*> slots, uintptr_t heap_end) {
    slots_ = slots;
    std::ranges::fill(slots_, unanswered());
    whole_ = {0, heap_end, heap_end};
    move_count_ = 0;
    running_ = true;
  }

  // No allocator has a reason to return this address.
  void* unanswered() { return this; }

  BreakMove& latest() const { return shared_.moves[move_count_ - 1]; }

  size_t answers_so_far() {
    const auto is_answered = [&](void* slot) { return slot != unanswered(); };
    return std::ranges::partition_point(slots_, is_answered) - slots_.begin();
  }

  const Shared& shared_;
  std::span<void*> slots_;
  BreakMove whole_{};
  size_t move_count_ = 0;
  bool running_ = false;
};

}  // namespace workload_runner
