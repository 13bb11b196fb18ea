// Starts children, hands them traces, and decides from outside when one hangs.

#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <string>

#include "grader/harness/trace/clock.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/player.h"

namespace trace_runner {

[[noreturn]] inline void give_up(const char* what) {
  std::printf("{\"error\": \"%s: %s\"}\n", what, std::strerror(errno));
  std::exit(2);
}

struct Outcome {
  int wait_status = 0;
  bool hung = false;
  double busy_ms = 0;
  std::string output;
};

class Supervisor {
 public:
  Supervisor(const Names& names, Log& log) : names_(names), log_(log) {}
  ~Supervisor() { end_child(); }

  Outcome play(const Request& request) {
    if (request.fresh || plays_ >= kMostPlays) end_child();
    log_.request = request;
    log_.progress = Progress();
    if (child_ == 0) start_child(request.fresh != 0);
    ++plays_;
    Outcome outcome = watch(request);
    if (request.fresh || outcome.hung || !log_.progress.can_play_again) {
      end_child();
    }
    return outcome;
  }

 private:
  // Bounds what a library can leak outside its heap.
  static constexpr int kMostPlays = 100;
  static constexpr int kPollMs = 4;
  static constexpr double kGraceMs = 50;  // for a hung child to note its stack
  static constexpr size_t kKeptOutput = 400;

  static std::array<int, 2> new_pipe(int flags) {
    std::array<int, 2> ends = {};
    if (pipe2(ends.data(), flags) != 0) give_up("pipe");
    return ends;
  }

  void start_child(bool keep_output) {
    const auto go = new_pipe(0);
    const auto done = new_pipe(O_NONBLOCK);
    const auto output = new_pipe(O_NONBLOCK);
    child_ = fork();
    if (child_ < 0) give_up("fork");
    if (child_ == 0) {
      // The grader's requests and our answers are out of the library's reach.
      const int nowhere = open("/dev/null", O_RDWR);
      dup2(nowhere, STDIN_FILENO);
      dup2(keep_output ? output[1] : nowhere, STDOUT_FILENO);
      dup2(keep_output ? output[1] : nowhere, STDERR_FILENO);
      close(go[1]);
      Player(names_, log_).serve(go[0], done[1]);
    }
    for (int end : {go[0], done[1], output[1]}) close(end);
    go_ = go[1];
    done_ = done[0];
    output_ = output[0];
    plays_ = 0;
  }

  void end_child() {
    if (child_ == 0) return;
    kill(child_, SIGKILL);
    waitpid(child_, nullptr, 0);
    forget_child();
  }

  void forget_child() {
    for (int end : {go_, done_, output_}) close(end);
    child_ = 0;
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

  Outcome watch(const Request& request) {
    const auto call_limit = static_cast<double>(request.limit_ms);
    // Calls that each just meet their limit must not add up without end.
    const double trace_limit =
        call_limit * (4 + static_cast<double>(request.calls) / 200);
    Outcome outcome;
    BusyClock clock(child_);
    uint64_t ticks = 0;
    double deadline = call_limit;
    // If this fails the child has died, which the loop finds out.
    [[maybe_unused]] const ssize_t sent = write(go_, "!", 1);
    while (!await_finish()) {
      const bool ended = waitpid(child_, &outcome.wait_status, WNOHANG) != 0;
      keep_end_of_output(outcome.output);
      if (ended) {
        forget_child();
        break;
      }
      clock.sample();
      if (!outcome.hung && log_.progress.ticks != ticks) {
        ticks = log_.progress.ticks;
        deadline = std::min(clock.milliseconds() + call_limit, trace_limit);
      }
      if (clock.milliseconds() < deadline) continue;
      kill(child_, outcome.hung ? SIGKILL : kHangSignal);
      outcome.hung = true;
      deadline = clock.milliseconds() + kGraceMs;
    }
    outcome.busy_ms = clock.milliseconds();
    return outcome;
  }

  const Names& names_;
  Log& log_;
  pid_t child_ = 0;
  int plays_ = 0;
  int go_ = -1;
  int done_ = -1;
  int output_ = -1;
};

}  // namespace trace_runner
