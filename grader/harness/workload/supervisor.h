// Keeps the clock and the limit for the child, inspects its heap at each pause,
// and reports.

#pragma once

#include <algorithm>
#include <csignal>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "grader/harness/common/child.h"
#include "grader/harness/common/json.h"
#include "grader/harness/common/own_failure.h"
#include "grader/harness/workload/board.h"
#include "grader/harness/workload/child.h"
#include "grader/harness/workload/heap.h"
#include "grader/harness/workload/request.h"

namespace workload_runner {

struct Ending {
  std::string_view cause;
  int code = 0;  // the signal or the exit status
};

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

class Supervisor {
 public:
  explicit Supervisor(const Request& request)
      : request_(request), shared_(request.parameters) {}

  void run() {
    const auto stops = plan_stops(board_.workload, request_.samples);
    sigemptyset(&child_changed_);
    sigaddset(&child_changed_, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_changed_, nullptr);
    const int nowhere = harness::open_dev_null();
    event("start").print();
    Child child([&] { child::run(request_, stops, shared_, nowhere); },
                Child::Pauses::kReport);
    if (!child.running()) harness::give_up("fork");

    std::optional<Ending> ending;
    for (auto stop = stops.begin(); stop != stops.end() && !ending; ++stop) {
      ending = go_to(child, *stop);
    }
    print_end(ending.value_or(Ending{"ok"}));
  }

 private:
  using Child = harness::Child;

  std::optional<Ending> go_to(Child& child, const Stop& stop) {
    harness::BusyClock stretch = child.start_clock();
    auto ending = next_pause(child, stretch, request_.limit_seconds - spent_);
    spent_ += stretch.seconds();
    if (stop.timed) timed_ += stretch.seconds();
    if (ending) return ending;

    harness::BusyClock untimed = child.start_clock();
    ending = next_pause(child, untimed, 10 * kStatisticsSeconds);
    return ending ? ending : inspect(stop);
  }

  // Lets the child go on until it pauses; or says how it ended.
  std::optional<Ending> next_pause(Child& child, harness::BusyClock& clock,
                                   double limit) {
    using harness::ChildEvent;
    const auto await_change = [&] {
      constexpr timespec kTick{0, 200'000'000};
      if (sigtimedwait(&child_changed_, nullptr, &kTick) != SIGCHLD) {
        event("progress").print();
      }
      return false;  // this child answers only by pausing
    };
    if (pauses_ > 0) child.send(SIGCONT);
    const auto [kind, code] = child.watch(
        clock, await_change, [&] { return clock.seconds() > limit; });
    if (kind == ChildEvent::kOverdue) return Ending{"timeout"};
    if (kind == ChildEvent::kExited) return Ending{"exit", code};
    if (kind == ChildEvent::kKilled || board_.pauses != ++pauses_) {
      return Ending{"signal", code};
    }
    return std::nullopt;
  }

  std::optional<Ending> inspect(const Stop& stop) {
    const Heap heap(board_.heap_start, board_.heap_end, shared_.live_blocks());
    if (!heap.fault().empty()) return Ending{heap.fault()};
    metadata_ = std::min(metadata_, heap.smallest_gap());
    set_up_ = true;
    const Counts holes = heap.holes(metadata_);
    if (stop.step == last_step_) last_holes_ = holes;
    if (stop.sampled) print_sample(heap, holes);
    return std::nullopt;
  }

  double iterations() const {
    const size_t steps = std::min(board_.workload.steps_done(), last_step_);
    return static_cast<double>(steps) /
           static_cast<double>(steps_per_iteration_);
  }

  harness::JsonObject event(std::string_view name) const {
    return harness::JsonObject()
        .add("event", name)
        .add("iterations", iterations());
  }

  void print_sample(const Heap& heap, const Counts& holes) const {
    size_t hole_count = 0;
    for (const auto& [bytes, count] : holes) hole_count += count;
    const Statistics statistics = board_.statistics;
    event("sample")
        .add("heap_bytes", heap.bytes())
        .add("live_bytes", heap.live_bytes())
        .add("holes", hole_count)
        .add("answer", name_of(statistics.answer))
        .add("code", statistics.code)
        .add("called", statistics.called % 2)
        .add("values", statistics.values)
        .print();
  }

  void print_end(const Ending& ending) const {
    auto load_error = board_.load_error;
    load_error.back() = '\0';
    event("end")
        .add("cause", ending.cause)
        .add("code", ending.code)
        .add("set_up", set_up_)
        .add("seconds", timed_)
        .add("out_of_memory", board_.out_of_memory)
        .add("load_error", load_error.data())
        .add("hole_sizes", last_holes_)
        .print();
  }

  const Request& request_;
  const Shared shared_;
  Board& board_ = shared_.board;
  const size_t last_step_ = board_.workload.last_step();
  const size_t steps_per_iteration_ = board_.workload.steps_per_iteration();
  sigset_t child_changed_{};
  size_t pauses_ = 0;
  bool set_up_ = false;
  double spent_ = 0;  // counts toward the limit, set-up included
  double timed_ = 0;
  size_t metadata_ = SIZE_MAX / 2;
  Counts last_holes_;
};

}  // namespace workload_runner
