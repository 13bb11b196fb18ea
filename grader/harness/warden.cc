// Runs one job of untrusted code, and ends all of it when its first process
// ends, when it passes a limit, or when the grader is gone.
//
//   warden watch ORDERS -- COMMAND
//   warden watch ORDERS -- bwrap ... warden enter ORDERS -- COMMAND
//
// mallockit/confine/ writes the orders; docs/confinement.md gives the reasons.

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <ctime>

#include "grader/harness/warden/enter.h"
#include "grader/harness/warden/orders.h"
#include "grader/harness/warden/usage.h"

namespace warden {
namespace {

constexpr timespec kBetweenLooks{0, 50'000'000};
constexpr double kSecondsBetweenDiskLooks = 0.2;
constexpr long kMostFiles = 20'000;
constexpr long kFullFilesInScratch = 4;
constexpr long kBubblewrapProcesses = 2;
constexpr int kShellSignalBase = 128;  // plus a signal's number: an exit status
// Code and stacks are resident too. A lone process must meet RLIMIT_DATA first,
// so that it sees sbrk fail.
constexpr long kUncountedMegabytes = 64;

double Now() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<double>(now.tv_sec) +
         static_cast<double>(now.tv_nsec) / 1e9;
}

// The time of orphans that have ended, which no process of the job accounts
// for.
double CpuSecondsOfOrphans() {
  rusage used{};
  getrusage(RUSAGE_CHILDREN, &used);
  return static_cast<double>(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
         static_cast<double>(used.ru_utime.tv_usec + used.ru_stime.tv_usec) /
             1e6;
}

// Holds a job to its limits. Waiting for a core does not count as wall time, so
// a busy machine changes no verdict.
class Meter {
 public:
  Meter(const Orders& orders, pid_t job) : orders_(orders), job_(job) {}

  // The name of the limit that the job has passed, or null.
  const char* PassedLimit() {
    const ProcessUsage usage = MeasureProcesses(job_);
    const double now = Now();
    const double gap = std::min(now - last_look_, kLongestLook);
    last_look_ = now;
    if (!IsSuspended(orders_.grader)) {
      elapsed_ += gap;
      if (!usage.working) asleep_ += gap;
    }
    const double cpu = usage.cpu_seconds + CpuSecondsOfOrphans();
    const long helpers = orders_.in_bubblewrap ? kBubblewrapProcesses : 0;

    if (usage.tasks - helpers > orders_.processes) return "processes";
    if (usage.memory_bytes / kMegabyte >
        orders_.memory_mb + kUncountedMegabytes) {
      return "memory";
    }
    if (cpu > orders_.cpu_seconds) return "cpu";
    if (std::min(elapsed_, asleep_ + cpu) > orders_.wall_seconds ||
        elapsed_ > LongestWait()) {
      return "wall";
    }
    return now > next_disk_look_ && FillsDisk() ? "disk" : nullptr;
  }

 private:
  // A longer gap means that the whole machine was stalled or suspended.
  static constexpr double kLongestLook = 0.25;

  // However busy the machine seems, a job ends some time.
  [[nodiscard]] double LongestWait() const {
    return std::min(30 * orders_.wall_seconds, 3 * orders_.wall_seconds + 600);
  }

  bool FillsDisk() {
    const DiskUsage disk = MeasureDisk(job_, orders_.scratch);
    next_disk_look_ = Now() + kSecondsBetweenDiskLooks;
    return disk.hidden || disk.files > kMostFiles ||
           disk.bytes > kFullFilesInScratch * orders_.file_mb * kMegabyte;
  }

  const Orders& orders_;
  pid_t job_;
  double last_look_ = Now();
  double next_disk_look_ = last_look_ + kSecondsBetweenDiskLooks;
  double elapsed_ = 0;
  double asleep_ = 0;
};

// When the machine runs out of memory, the job goes before the grader.
void VolunteerForOomKiller() {
  const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
  if (fd < 0) return;
  dprintf(fd, "1000");
  close(fd);
}

pid_t StartJob(const Orders& orders) {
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
bool HasEnded(pid_t job) {
  for (int collected = 0; collected < 100; ++collected) {
    siginfo_t child{};
    waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT);
    if (child.si_pid == 0 || child.si_pid == job) return child.si_pid == job;
    waitpid(child.si_pid, nullptr, 0);
  }
  return false;
}

void AwaitEnd(const Orders& orders, pid_t job, const sigset_t& signals) {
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
void KillOrphans() {
  constexpr int kParent = 2;
  ForEachEntry(AT_FDCWD, "/proc", [](int /*folder*/, const char* name) {
    const auto pid = static_cast<pid_t>(strtol(name, nullptr, 10));
    const ProcFields stat(std::string("/proc/") + name + "/stat");
    if (pid > 0 && stat.Number(kParent) == getpid()) {
      kill(-pid, SIGKILL);
      kill(pid, SIGKILL);
    }
  });
}

// Returns the wait status of the job's first process, once all have gone.
int EndJob(pid_t job) {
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
int PassOn(const Orders& orders, int status) {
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

int Watch(Orders orders) {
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
int Preside(const Orders& orders) {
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

}  // namespace
}  // namespace warden

int main(int argc, char** argv) {
  if (argc < 2) return EXIT_FAILURE;
  const warden::Orders orders = warden::ReadOrders(argv + 2);
  const bool inside = std::string_view(argv[1]) == "enter";
  return inside ? warden::Preside(orders) : warden::Watch(orders);
}
