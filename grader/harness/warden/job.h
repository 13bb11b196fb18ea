// The life of a job: start it, watch it, and end every process of it.
#pragma once

#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <ctime>

#include "grader/harness/common/proc.h"
#include "grader/harness/warden/enter.h"
#include "grader/harness/warden/meter.h"
#include "grader/harness/warden/orders.h"
#include "grader/harness/warden/usage.h"

namespace warden {

inline constexpr timespec kBetweenLooks{0, 50'000'000};
// A shell's exit status for a signal is this plus the signal's number.
inline constexpr int kShellSignalBase = 128;

// When the machine runs out of memory, the job goes before the grader.
inline void VolunteerForOomKiller() {
  const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
  if (fd < 0) return;
  dprintf(fd, "1000");
  close(fd);
}

inline pid_t StartJob(const Orders& orders) {
  const pid_t job = fork();
  if (job < 0) Fail(orders, "starting a process");
  if (job > 0) return job;
  if (setsid() < 0) Fail(orders, "starting a session");
  // Whatever the grader's caller ignored or blocked, the job starts afresh.
  for (int number = 1; number < NSIG; ++number) signal(number, SIG_DFL);
  const sigset_t none{};
  sigprocmask(SIG_SETMASK, &none, nullptr);
  VolunteerForOomKiller();
  dprintf(orders.report_fd, "job %d\n", getpid());
  if (!orders.in_bubblewrap) Enter(orders);
  execv(orders.command[0], orders.command);
  Fail(orders, orders.command[0]);
}

// Collects orphans, but not the first process: while that is uncollected, no
// other process group can be given the job's number.
inline bool HasEnded(pid_t job) {
  for (int collected = 0; collected < 100; ++collected) {
    siginfo_t child{};
    waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT);
    if (child.si_pid == 0 || child.si_pid == job) return child.si_pid == job;
    waitpid(child.si_pid, nullptr, 0);
  }
  return false;
}

inline void AwaitEnd(const Orders& orders, pid_t job, const sigset_t& signals) {
  Meter meter(orders, job);
  while (true) {
    const int received = sigtimedwait(&signals, nullptr, &kBetweenLooks);
    const bool told_to_stop = received > 0 && received != SIGCHLD;
    if (told_to_stop || HasEnded(job) || getppid() != orders.grader) return;
    if (const char* limit = meter.PassedLimit()) {
      dprintf(orders.report_fd, "passed %s\n", limit);
      return;
    }
  }
}

// Without seccomp a process can leave the group, but it ends up as our child.
inline void KillOrphans() {
  constexpr int kParent = 2;
  ForEachEntry(AT_FDCWD, "/proc", [](int /*folder*/, const char* name) {
    const auto pid = static_cast<pid_t>(strtol(name, nullptr, 10));
    if (pid > 0 &&
        harness::ProcFields(pid, "stat").number(kParent) == getpid()) {
      kill(-pid, SIGKILL);
      kill(pid, SIGKILL);
    }
  });
}

// Returns the wait status of the job's first process, once all have gone.
inline int EndJob(pid_t job) {
  kill(job, SIGKILL);
  kill(-job, SIGKILL);
  int status = 0;
  waitpid(job, &status, 0);
  while (waitpid(-job, nullptr, 0) > 0) {
  }
  pid_t collected = 0;
  while ((collected = waitpid(-1, nullptr, WNOHANG)) >= 0) {
    if (collected == 0) KillOrphans();
  }
  return status;
}

// Ends as the job did, so that the grader can treat the warden as the job.
inline int PassOn(const Orders& orders, int status) {
  int fatal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  if (orders.in_bubblewrap && fatal == 0) {
    fatal = WEXITSTATUS(status) - kShellSignalBase;
  }
  const bool only_stops = fatal >= SIGSTOP && fatal <= SIGTTOU;
  if (fatal > 0 && fatal <= SIGSYS && !only_stops) {
    prctl(PR_SET_DUMPABLE, 0);
    signal(fatal, SIG_DFL);
    const sigset_t none{};
    raise(fatal);
    sigprocmask(SIG_SETMASK, &none, nullptr);
  }
  return WEXITSTATUS(status);
}

inline int Watch(Orders orders) {
  orders.warden = getpid();
  sigset_t signals{};
  for (const int number : {SIGCHLD, SIGTERM, SIGINT, SIGHUP, SIGPIPE}) {
    sigaddset(&signals, number);
  }
  signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &signals, nullptr);
  prctl(PR_SET_CHILD_SUBREAPER, 1);

  const pid_t job = StartJob(orders);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO}) close(stream);
  AwaitEnd(orders, job, signals);
  const int status = EndJob(job);
  dprintf(orders.report_fd, "ended\n");
  return PassOn(orders, status);
}

// Process 1 inside bubblewrap. Its own would keep the grader's streams open,
// where a job of the same user could reach them through /proc.
inline int Preside(const Orders& orders) {
  prctl(PR_SET_DUMPABLE, 0);
  const pid_t first = fork();
  if (first < 0) Fail(orders, "starting a process");
  if (first == 0) Enter(orders);
  for (const int fd :
       {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO, orders.report_fd}) {
    close(fd);
  }
  int status = 0;
  while (wait(&status) != first) {
  }
  return WIFSIGNALED(status) ? kShellSignalBase + WTERMSIG(status)
                             : WEXITSTATUS(status);
}

}  // namespace warden
