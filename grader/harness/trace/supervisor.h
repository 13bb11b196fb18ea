// Starts children, hands them traces, and decides from outside when one hangs.

#pragma once

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <optional>
#include <span>
#include <string>

#include "grader/harness/common/child.h"
#include "grader/harness/common/json.h"
#include "grader/harness/common/own_failure.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/player.h"

namespace trace_runner {

// How the playing of a trace ended. The log says what happened on the way.
struct PlayEnding {
  harness::ChildEvent event;
  bool hung = false;
  double busy_seconds = 0;
  std::string output;  // the end of it
};

class Supervisor {
 public:
  Supervisor(const Names& names, Log& log) : names_(names), log_(log) {}
  ~Supervisor() { end_child(); }

  // Plays the traces one after another, until one goes wrong. They must fit in
  // the log.
  PlayEnding play(std::span<const Trace> traces, const Request& request) {
    if (request.fresh || plays_ >= kMostPlays) end_child();
    log_.request = request;
    log_.progress = Progress();
    Call* next = log_.calls;
    for (const Trace& trace : traces) {
      *next++ = {kNewTrace};
      next = std::ranges::copy(trace, next).out;
    }
    const uint64_t calls = log_.call_count = next - log_.calls;
    Child& child = child_ ? *child_ : start_child(request.fresh);
    plays_ += traces.size();
    PlayEnding ending = watch(child, request, calls);
    if (request.fresh || ending.hung || !child.running() ||
        !log_.progress.can_play_again) {
      end_child();
    }
    return ending;
  }

 private:
  using Child = harness::Child;

  // Bounds what a library can leak outside its heap.
  static constexpr size_t kMostPlays = 200;
  static constexpr int kPollMs = 2;
  static constexpr double kGraceSeconds = 0.05;  // to note a hung child's stack
  static constexpr double kReportSeconds = 0.5;
  static constexpr size_t kKeptOutput = 400;

  Child& start_child(bool keep_output) {
    const auto go = harness::new_pipe(0);
    const auto done = harness::new_pipe(O_NONBLOCK);
    const auto output = harness::new_pipe(O_NONBLOCK);
    const int nowhere = harness::open_dev_null();
    Child& child = child_.emplace([&] {
      // The grader's requests and our answers are out of the library's reach.
      dup2(nowhere, STDIN_FILENO);
      dup2(keep_output ? output[1] : nowhere, STDOUT_FILENO);
      dup2(keep_output ? output[1] : nowhere, STDERR_FILENO);
      close(go[1]);
      Player(names_, log_).serve(go[0], done[1]);
    });
    if (!child.running()) harness::give_up("fork");
    for (int end : {go[0], done[1], output[1], nowhere}) close(end);
    go_ = go[1];
    done_ = done[0];
    output_ = output[0];
    plays_ = 0;
    return child;
  }

  void end_child() {
    if (!child_) return;
    child_.reset();
    for (int end : {go_, done_, output_}) close(end);
  }

  void keep_end_of_output(std::string& kept) const {
    static char buffer[1 << 16];
    const ssize_t length = read(output_, buffer, sizeof buffer);
    if (length > 0) kept.append(buffer, length);
    if (kept.size() > kKeptOutput) kept.erase(0, kept.size() - kKeptOutput);
  }

  // Returns early when the child finishes its trace, or dies.
  bool await_finish() const {
    pollfd event = {done_, POLLIN, 0};
    char byte = 0;
    if (poll(&event, 1, kPollMs) > 0 && read(done_, &byte, 1) == 0) usleep(200);
    return byte != 0 && log_.progress.phase == kFinished;
  }

  PlayEnding watch(Child& child, const Request& request, uint64_t calls) {
    const double call_limit = static_cast<double>(request.limit_ms) / 1000;
    // Calls that each just meet their limit must not add up without end.
    const double trace_limit =
        call_limit * (4 + static_cast<double>(calls) / 200);
    PlayEnding ending;
    harness::BusyClock clock = child.start_clock();
    uint64_t ticks = 0;
    double deadline = call_limit;
    double next_report = kReportSeconds;
    const auto finished = [&] { return await_finish(); };
    const auto overdue = [&] {
      keep_end_of_output(ending.output);
      if (clock.elapsed() >= next_report) {
        next_report += kReportSeconds;
        harness::JsonObject()
            .add("progress", uint64_t{log_.progress.steps})
            .print();
      }
      if (!ending.hung && log_.progress.ticks != ticks) {
        ticks = log_.progress.ticks;
        deadline = std::min(clock.seconds() + call_limit, trace_limit);
      }
      return clock.seconds() >= deadline;
    };

    // If this fails the child has died, which the watch finds out.
    [[maybe_unused]] const ssize_t sent = write(go_, "!", 1);
    ending.event = child.watch(clock, finished, overdue);
    if (ending.event.kind == harness::ChildEvent::kOverdue) {
      ending.hung = true;
      child.send(kHangSignal);
      deadline = clock.seconds() + kGraceSeconds;
      ending.event = child.watch(clock, finished, overdue);
    }
    if (!child.running()) keep_end_of_output(ending.output);
    ending.busy_seconds = clock.seconds();
    return ending;
  }

  const Names& names_;
  Log& log_;
  std::optional<Child> child_;
  size_t plays_ = 0;
  int go_ = -1;
  int done_ = -1;
  int output_ = -1;
};

}  // namespace trace_runner
