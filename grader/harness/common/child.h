// Runs student code in a child process, and watches it from outside.

#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <new>

#include "grader/harness/common/clock.h"

namespace harness {

// Why a watch came to an end.
struct ChildEvent {
  enum Kind { kAnswered, kPaused, kOverdue, kKilled, kExited };

  Kind kind = kAnswered;
  int code = 0;  // the signal or the exit status
};

// The child never outlives this object.
class Child {
 public:
  // A child that stops itself is either reported, or taken to be asleep.
  enum class Pauses { kReport, kIgnore };

  // Runs `body` in a new process. Ask running() whether there is one.
  template <class Body>
  explicit Child(Body body, Pauses pauses = Pauses::kIgnore)
      : pid_(fork_patiently()),
        wait_flags_(pauses == Pauses::kReport ? WUNTRACED : 0) {
    if (pid_ != 0) return;
    std::set_new_handler(nullptr);  // running out of memory here is not ours
    body();
    _exit(0);
  }

  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  ~Child() {
    send(SIGKILL);
    if (running()) waitpid(pid_, nullptr, 0);
  }

  bool running() const { return pid_ > 0; }

  void send(int signal) const {
    if (running()) kill(pid_, signal);
  }

  BusyClock start_clock() const { return BusyClock(activity_of(pid_)); }

  // Keeps the clock going until there is an event. wait() blocks for a moment,
  // and says whether the child has answered. overdue() says whether to give up.
  template <class Wait, class Overdue>
  ChildEvent watch(BusyClock& clock, Wait wait, Overdue overdue) {
    while (!wait()) {
      int status = 0;
      const bool changed = waitpid(pid_, &status, wait_flags_ | WNOHANG) != 0;
      if (changed && !WIFSTOPPED(status)) {
        pid_ = -1;
        if (WIFEXITED(status))
          return {ChildEvent::kExited, WEXITSTATUS(status)};
        return {ChildEvent::kKilled, WTERMSIG(status)};
      }
      clock.advance(activity_of(pid_));
      if (overdue()) return {ChildEvent::kOverdue};
      if (changed) return {ChildEvent::kPaused, WSTOPSIG(status)};
    }
    return {ChildEvent::kAnswered};
  }

 private:
  // fork also fails when the student's code has used up the job's processes.
  // Then the warden ends the job while we wait here, and names that limit. So a
  // failure that lasts is the machine's.
  static pid_t fork_patiently() {
    constexpr int kTries = 40;
    constexpr useconds_t kBetweenTries = 50'000;
    pid_t pid = fork();
    for (int tries = 1; pid < 0 && tries < kTries; ++tries) {
      usleep(kBetweenTries);
      pid = fork();
    }
    return pid;
  }

  pid_t pid_;
  int wait_flags_;
};

}  // namespace harness
