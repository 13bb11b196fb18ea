#include "grader/harness/warden/seccomp.h"

#include <doctest/doctest.h>
#include <sys/wait.h>

namespace warden::seccomp {
namespace {

// The errno that the call leaves in a child that has the filter; 0 if it works.
int ErrorUnder(Filter filter, long call, long argument = 0) {
  const pid_t child = fork();
  if (child == 0) {
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    if (!filter.Install(SECCOMP_RET_ALLOW)) _exit(UINT8_MAX);
    _exit(syscall(call, argument) < 0 ? errno : 0);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

TEST_CASE("a filter refuses only what it was told to" *
          doctest::skip(kArchitecture == 0)) {
  Filter filter(kArchitecture, SECCOMP_RET_KILL_PROCESS);
  filter.RefuseIf(SYS_umask, 0, BPF_JEQ, 7);
  filter.Refuse({SYS_getppid}, EOPNOTSUPP);
  CHECK(ErrorUnder(filter, SYS_umask, 7) == EPERM);
  CHECK(ErrorUnder(filter, SYS_umask, 6) == 0);
  CHECK(ErrorUnder(filter, SYS_getppid) == EOPNOTSUPP);
  CHECK(ErrorUnder(filter, SYS_getpid) == 0);
  CHECK(ErrorUnder(filter, kFirstRecentCall, -1) == ENOSYS);
}

TEST_CASE("a job cannot leave its process group" *
          doctest::skip(kArchitecture == 0)) {
  Filter filter(kArchitecture, SECCOMP_RET_KILL_PROCESS);
  CHECK(ErrorUnder(filter, SYS_setsid) == 0);
  RefuseWaysOut(filter);
  CHECK(ErrorUnder(filter, SYS_setsid) == EPERM);
}

}  // namespace
}  // namespace warden::seccomp
