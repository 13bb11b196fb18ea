// Keeps the clock and the limits for the child, collects its record, and
// reports.

#pragma once

#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "grader/harness/common/child.h"
#include "grader/harness/common/json.h"
#include "grader/harness/common/own_failure.h"
#include "grader/harness/workload/board.h"
#include "grader/harness/workload/child.h"
#include "grader/harness/workload/inspector.h"
#include "grader/harness/workload/plan.h"
#include "grader/harness/workload/request.h"

namespace workload_runner {

struct Ending {
  std::string_view cause;
  int code = 0;  // the signal or the exit status
  // When it happened, if the child had already gone further.
  std::optional<double> iterations = {};
};

class Supervisor {
 public:
  explicit Supervisor(const Request& request)
      : request_(request), shared_(request.parameters) {}

  void run() {
    const auto stops = plan_stops(board_.workload, request_.choice);
    sigemptyset(&child_changed_);
    sigaddset(&child_changed_, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_changed_, nullptr);
    const int nowhere = harness::open_dev_null();
    event("start", 0).print();
    std::optional<Ending> ending;
    {
      Child child([&] { child::run(request_, stops, shared_, nowhere); },
                  Child::Pauses::kReport);
      if (!child.running()) harness::give_up("fork");
      rehearse(child);
      for (auto stop = stops.begin(); stop != stops.end() && !ending; ++stop) {
        ending = go_to(child, *stop);
      }
    }
    // A bad block in the record is the cause of whatever came after it.
    const std::optional<Ending> earlier = inspect_backlog();
    if (inspector_) inspector_->print_judgement();
    print_end(earlier.value_or(ending.value_or(Ending{"ok"})));
  }

 private:
  using Child = harness::Child;

  // Inspecting empties the caches, which slows the next stretch. So the record
  // waits until this much has run, or it has this many answers.
  static constexpr double kSecondsBetweenInspections = 1;
  static constexpr size_t kMostWaitingAnswers = 1 << 20;
  // What reading the statistics for the plots may cost: these seconds over a
  // whole run, and this share of its time.
  static constexpr double kPlotSeconds = 0.1;
  static constexpr double kPlotShare = 0.03;

  void rehearse(Child& child) {
    constexpr double kLongest = 30;
    std::vector<double> costs;
    for (size_t i = 0; i <= kRehearsals; ++i) {
      harness::BusyClock clock = child.start_clock();
      if (next_pause(child, clock, kLongest, kLongest)) {
        harness::give_up("pausing the child");
      }
      if (i > 0) costs.push_back(clock.seconds());
    }
    // The least, so that no time of the allocator's is ever taken off.
    pause_seconds_ = std::ranges::min(costs);
  }

  std::optional<Ending> go_to(Child& child, const Stop& stop) {
    harness::BusyClock stretch = child.start_clock();
    auto ending = next_pause(child, stretch, request_.limit_seconds - spent_,
                             request_.call_seconds);
    spent_ += stretch.seconds();
    if (stop.step > 0) {
      constexpr double kShortest = 1e-6;  // no stretch takes no time
      timed_ += std::max(stretch.seconds() - pause_seconds_, kShortest);
    }
    return ending ? ending : take_record(child, stop);
  }

  std::optional<Ending> take_record(Child& child, const Stop& stop) {
    constexpr double kLongestStop = 10 * kStatisticsSeconds;
    const bool wanted = stop.statistics || (stop.sampled && can_afford(stop));
    const bool asks = wanted && !request_.statistics.empty();
    // Once they have failed, that stays their answer.
    board_.ask_statistics = asks && !board_.statistics.failed();
    harness::BusyClock untimed = child.start_clock();
    const auto ending = next_pause(child, untimed, kLongestStop, kLongestStop);
    if (ending) return ending;
    if (asks) asking_ += untimed.elapsed();

    backlog_.push_back(shared_.copy_stretch(stop));
    if (!asks) backlog_.back().statistics = {};
    waiting_answers_ += backlog_.back().answers.size();
    const bool due = stop.step == 0 || board_.out_of_memory ||
                     waiting_answers_ > kMostWaitingAnswers ||
                     spent_ > inspected_at_ + kSecondsBetweenInspections;
    return due ? inspect_backlog() : std::nullopt;
  }

  bool can_afford(const Stop& stop) const {
    // While the copy lives, the warden counts the heap twice.
    rlimit memory{};
    getrlimit(RLIMIT_DATA, &memory);
    const size_t heap = board_.whole_stretch.end - board_.heap_start;
    const double progress =
        static_cast<double>(stop.step) / static_cast<double>(last_step_);
    return (stop.step == 0 || heap < memory.rlim_cur / 2) &&
           asking_ <= kPlotSeconds * progress + kPlotShare * timed_;
  }

  // Lets the child go on until it pauses; or says how it ended.
  std::optional<Ending> next_pause(Child& child, harness::BusyClock& clock,
                                   double limit, double call_limit) {
    using harness::ChildEvent;
    double armed_at = 0;
    bool ticked = false;
    const auto await_change = [&] {
      constexpr timespec kTick{0, 200'000'000};
      ticked = sigtimedwait(&child_changed_, nullptr, &kTick) != SIGCHLD;
      report_progress();
      return false;  // this child answers only by pausing
    };
    const auto overdue = [&] {
      if (!board_.allocator.armed()) {
        armed_at = clock.seconds();
        if (ticked) board_.allocator.arm();
      }
      hung_ = clock.seconds() > armed_at + call_limit;
      return hung_ || clock.seconds() > limit;
    };
    if (pauses_ > 0) child.send(SIGCONT);
    const auto [kind, code] = child.watch(clock, await_change, overdue);
    if (kind == ChildEvent::kOverdue) return Ending{hung_ ? "hang" : "timeout"};
    if (kind == ChildEvent::kExited) return Ending{"exit", code};
    if (kind == ChildEvent::kKilled || board_.pauses != ++pauses_) {
      return Ending{"signal", code};
    }
    return std::nullopt;
  }

  std::optional<Ending> inspect_backlog() {
    const std::vector<Stretch> stretches = std::exchange(backlog_, {});
    waiting_answers_ = 0;
    inspected_at_ = spent_;
    for (const Stretch& stretch : stretches) {
      if (!inspector_) {
        inspector_.emplace(request_, board_.heap_start,
                           board_.heap_when_loaded);
      }
      const std::string_view fault = inspector_->inspect(stretch);
      if (!fault.empty())
        return Ending{fault, 0, inspector_->found_after().back()};
      set_up_ = true;
    }
    return std::nullopt;
  }

  // By its own account, within the bounds of the possible.
  double childs_iterations() const {
    const size_t steps = std::min(board_.workload.steps_done(), last_step_);
    return static_cast<double>(steps) /
           static_cast<double>(steps_per_iteration_);
  }

  static harness::JsonObject event(std::string_view name, double iterations) {
    return harness::JsonObject()
        .add("event", name)
        .add("iterations", iterations);
  }

  void report_progress() {
    constexpr double kSecondsBetweenReports = 0.15;
    if (harness::now() < reported_at_ + kSecondsBetweenReports) return;
    reported_at_ = harness::now();
    event("progress", childs_iterations()).print();
  }

  void print_end(const Ending& ending) const {
    auto load_error = board_.load_error;
    load_error.back() = '\0';
    event("end", ending.iterations.value_or(childs_iterations()))
        .add("cause", ending.cause)
        .add("code", ending.code)
        .add("set_up", set_up_)
        .add("hung", hung_)
        .add("seconds", timed_)
        .add("out_of_memory", board_.out_of_memory)
        .add("load_error", load_error.data())
        .add("peak_live_bytes", peak_bytes_)
        .add("peak_heap_bytes", inspector_ ? inspector_->peak_heap_bytes() : 0)
        .add("hole_sizes", inspector_ ? inspector_->last_holes() : Counts())
        .print();
  }

  const Request& request_;
  const Shared shared_;
  Board& board_ = shared_.board;
  const size_t last_step_ = board_.workload.last_step();
  const size_t steps_per_iteration_ = board_.workload.steps_per_iteration();
  const uint64_t peak_bytes_ = board_.workload.peak_bytes();
  sigset_t child_changed_{};
  size_t pauses_ = 0;
  bool set_up_ = false;
  bool hung_ = false;
  double spent_ = 0;  // counts toward the limit, set-up included
  double timed_ = 0;
  double pause_seconds_ = 0;  // what the clock shows for a stretch with no call
  double asking_ = 0;         // spent on reading the statistics
  double reported_at_ = harness::now();

  std::vector<Stretch> backlog_;
  size_t waiting_answers_ = 0;
  double inspected_at_ = 0;  // in spent seconds
  std::optional<Inspector> inspector_;
};

}  // namespace workload_runner
