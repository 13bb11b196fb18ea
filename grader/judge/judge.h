// The judge: told what an allocator did, it says which rules were broken and
// which were seen to work. It runs nothing, and takes O(log n) for a call.
// docs/checks.md gives the argument for each rule.

#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "grader/judge/call.h"
#include "grader/judge/finding.h"
#include "grader/judge/heap.h"
#include "grader/judge/layout.h"
#include "grader/judge/policies/table.h"
#include "grader/judge/rules/accounting.h"
#include "grader/judge/rules/blocks.h"
#include "grader/judge/rules/placement.h"
#include "grader/judge/rules/space.h"
#include "grader/judge/situations.h"
#include "grader/judge/terms.h"

namespace judge {

// Each rule gives at most one finding, and one on `blocks` ends the judging.
// When the model of the heap can no longer be trusted, only `blocks` goes on.
class Judge {
 public:
  // The terms must be valid, and outlive the judge.
  Judge(const Terms& terms, Bytes heap_size)
      : terms_(terms), policy_(*policy_named(terms.policy)) {
    start(heap_size);
  }

  static bool can_judge(const Terms& terms) {
    return policy_named(terms.policy) != nullptr && terms.design.valid();
  }

  // A call that returned.
  void see(const Call& call, Answer answer) {
    if (broken_) return;
    begin(call);
    answer.heap_size = believable(answer.heap_size);
    if (answer.address) {
      answer.address = std::clamp(*answer.address, -kVast, kVast);
    }
    if (call.op == Op::kInit) {
      start(answer.heap_size);
    } else if (call.op == Op::kFree) {
      see_free(call.id, answer.heap_size);
    } else if (call.op == Op::kRealloc) {
      see_realloc(call, answer);
    } else if (call.asks_for_a_block()) {
      see_malloc(call, answer);
    } else if (call.op == Op::kForeignSbrk || call.op == Op::kLimit) {
      // The other rules assume a break that is the allocator's own.
      drop_model();
      limited_ |= call.op == Op::kLimit;
      if (answer.address) see_malloc({call.op, kForeignId, call.size}, answer);
    } else {
      see_free(kNoBlock, answer.heap_size);
    }
  }

  // The statistics, asked twice: before any call, or after the last one seen.
  void see(const Reading& first, const Reading& second) {
    if (broken_ || !heap_ || !accountant_) return;
    if (const auto finding = accountant_->judge(*heap_, first, second)) {
      report(*finding);
      accountant_.reset();
    } else if (moment_.call.op == Op::kFree && heap_->hole_count() > 0) {
      shown_.accounting = true;
    }
  }

  // Calls were made that the judge did not see. They left the same blocks live,
  // and on the way the heap was never smaller than `least_size`.
  void skip(Bytes least_size, Bytes heap_size) {
    if (broken_ || !heap_) return;
    heap_size = believable(heap_size);
    heap_->move_break(
        std::min({believable(least_size), heap_size, heap_->size()}));
    heap_->move_break(heap_size);
    heap_->forget_holes_above(layout_.top());
    heap_->forget_history();
    placement_->forget_last_choice();
    if (accountant_) accountant_->forget_readings();
  }

  // A hint, for speed alone: the blocks at these addresses are freed next.
  void expect_frees(std::span<const Bytes> starts) { layout_.prefetch(starts); }

  // Gives a live block an id that no other has.
  void rename(int64_t id, int64_t new_id) {
    if (const auto position = layout_.find(id))
      layout_.rename(*position, new_id);
  }

  // From now on, only `blocks` is judged.
  void drop_model() { heap_.reset(); }

  // A call that crashed or hung. It adds to situations(), and must come last.
  void see_unfinished(const Call& call) {
    if (broken_) return;
    begin(call);
    const auto position = layout_.find(call.id);
    if (heap_ && position)
      situations_ |= situations_of_freeing(*heap_, *position);
    note_failed_request();
  }

  const std::vector<Finding>& findings() const { return findings_; }
  const Shown& shown() const { return shown_; }
  Shown take_shown() { return std::exchange(shown_, {}); }  // and start afresh
  Situations situations() const { return situations_; }
  const std::vector<Placement::RuledOut>& ruled_out() const {
    return placement_->ruled_out();
  }

  // In O(n). None once the model has been dropped.
  std::vector<Hole> holes() const {
    return heap_ ? heap_->holes() : std::vector<Hole>();
  }
  bool has_model() const { return heap_.has_value(); }

 private:
  static constexpr int64_t kNoBlock = -1;
  static constexpr int64_t kForeignId = -2;

  static Bytes believable(Bytes heap_size) {
    return std::clamp<Bytes>(heap_size, 0, kVast / 4);
  }

  void start(Bytes heap_size) {
    layout_.clear();
    heap_.emplace(layout_, terms_, policy_.orders, believable(heap_size));
    placement_.emplace(policy_);
    accountant_.emplace(terms_.edition);
  }

  void begin(const Call& call) {
    moment_ = {moment_.index + 1, call};
    situations_ |= situations_of(call);
  }

  void report(Finding finding) {
    if (std::ranges::count(findings_, finding.check, &Finding::check) > 0)
      return;
    finding.moment = moment_;
    finding.situations |= situations_;
    findings_.push_back(std::move(finding));
  }

  void note_failed_request() {
    if (heap_ && moment_.call.asks_for_a_block()) {
      situations_ |= situations_of_trying(*heap_, moment_.call.bytes());
    }
  }

  // Says whether there was no finding.
  bool holds(const std::optional<Finding>& against_blocks) {
    if (!against_blocks) return true;
    note_failed_request();
    report(*against_blocks);
    broken_ = true;
    return false;
  }

  void see_free(int64_t id, Bytes heap_size) {
    const auto position = id < 0 ? std::nullopt : layout_.find(id);
    if (!heap_) {
      if (position) layout_.take(*position);
      holds(blocks::judge_break(layout_, heap_size));
      return;
    }
    std::optional<std::pair<Block, Heap::Position>> freed;
    if (position) {
      situations_ |= situations_of_freeing(*heap_, *position);
      freed = heap_->release(*position, moment_.index);
      placement_->forget_last_choice();
    }
    if (!holds(blocks::judge_break(layout_, heap_size))) return;
    const Bytes growth = heap_size - heap_->size();
    heap_->move_break(heap_size);
    if (!accountant_) return;
    if (freed) {
      accountant_->note_free(*heap_, freed->first, freed->second, growth);
    } else {
      accountant_->note_other_call(growth);
    }
  }

  void see_malloc(const Call& call, const Answer& answer) {
    if (!answer.address) return see_null(call, answer.heap_size);
    const auto below = checked_place(call, answer);
    if (!below) return;
    Block block = new_block(call, *answer.address);
    if (call.size == 0) drop_model();  // no rule says what that may take
    if (heap_ && heap_->has_room_for(block.size)) {
      if (answer.heap_size > heap_->size()) {
        report(space::needless_growth(*heap_, block.size, answer.heap_size,
                                      block.start));
        // With space lost, wrong choices and statistics would be no news.
        placement_->stop();
        accountant_.reset();
      } else {
        judge_choice(*below, block);
      }
    } else {
      placement_->forget_last_choice();
    }
    const Bytes growth = heap_ ? answer.heap_size - heap_->size() : 0;
    if (heap_ && growth == 0) note_fit(*below, block);
    const auto position = add(*below, std::move(block), answer.heap_size);
    if (heap_ && accountant_)
      accountant_->note_malloc(*heap_, position, growth);
  }

  // Any place will do, and any growth. But the old block must be free after.
  void see_realloc(const Call& call, const Answer& answer) {
    if (!answer.address && call.size > 0)
      return see_null(call, answer.heap_size);
    if (const auto old = layout_.find(call.id)) {
      if (heap_) {
        heap_->release(*old, moment_.index);
      } else {
        layout_.take(*old);
      }
    }
    if (call.size == 0) return drop_model();  // any result is right
    const auto below = checked_place(call, answer);
    if (!below) return;
    const Bytes growth = heap_ ? answer.heap_size - heap_->size() : 0;
    const auto position =
        add(*below, new_block(call, *answer.address), answer.heap_size);
    if (!heap_) return;
    heap_->forget_holes_above(position);
    placement_->forget_last_choice();
    if (accountant_) accountant_->note_realloc(growth);
  }

  void see_null(const Call& call, Bytes heap_size) {
    if (!holds(blocks::judge_break(layout_, heap_size))) return;
    if (!limited_ && !holds(blocks::judge_null(call.bytes(), heap_size)))
      return;
    // No rule says what a refused request may take.
    if (heap_ && heap_size != heap_->size()) drop_model();
    if (accountant_) accountant_->note_other_call(0);
  }

  // The block below the new one, if the new one keeps the `blocks` rule.
  std::optional<Heap::Position> checked_place(const Call& call,
                                              const Answer& answer) {
    const Span payload = {*answer.address, *answer.address + call.bytes()};
    const auto below = layout_.below(payload.from);
    const bool sound =
        holds(blocks::judge_break(layout_, answer.heap_size)) &&
        holds(blocks::judge_place(layout_, below, payload, answer.heap_size));
    return sound ? std::optional(below) : std::nullopt;
  }

  Block new_block(const Call& call, Bytes start) const {
    const Bytes end = start + terms_.design.least(call.bytes());
    return {call.id, moment_.index, start, call.bytes(), end, end};
  }

  void note_fit(Heap::Position below, const Block& block) {
    for (const Hole& hole : below->second.holes) {
      if (hole.span.overlaps({block.start, block.end})) {
        situations_ |= situations_of_taking(*heap_, hole, block.size);
        // The real hole may be far larger than the one that the model knows.
        const Bytes unknown = heap_->gap(below).size() - hole.size();
        if (unknown > 4 * heap_->threshold()) situations_ |= kSplit | kTwoHoles;
        return;
      }
    }
    if ((situations_ & kFreed) != 0) situations_ |= kUnknownFit;
  }

  void judge_choice(Heap::Position below, const Block& block) {
    bool reused = false;
    for (const Hole& hole : below->second.holes) {
      if (!hole.span.overlaps({block.start, block.end})) continue;
      if (heap_->is_in_the_middle(hole, block)) continue;
      reused |= space::note_evidence(hole, block.payload(), shown_);
    }
    if (auto finding =
            placement_->judge(*heap_, below, block, reused, shown_)) {
      report(*finding);
    }
  }

  Heap::Position add(Heap::Position below, Block block, Bytes heap_size) {
    if (heap_) {
      const bool is_first = heap_->is_bare();
      const Bytes old_size = heap_->size();
      heap_->move_break(heap_size);
      if (heap_->allows(below, block)) {
        return heap_->allocate(below, std::move(block), old_size, is_first);
      }
      drop_model();  // the design that was inferred is not the allocator's
    }
    return layout_.insert_above(below, std::move(block));
  }

  const Terms& terms_;
  const Policy& policy_;
  Layout layout_;
  std::optional<Heap> heap_;
  std::optional<Placement> placement_;
  std::optional<Accountant> accountant_;
  Moment moment_;
  Situations situations_ = 0;
  bool limited_ = false;
  bool broken_ = false;
  std::vector<Finding> findings_;
  Shown shown_;
};

}  // namespace judge
