// The last steps before student code: give up everything that it must not have.
#pragma once

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "grader/harness/warden/landlock.h"
#include "grader/harness/warden/orders.h"
#include "grader/harness/warden/seccomp.h"
#include "grader/harness/warden/usage.h"

namespace warden {

// The warden ends a job at its limit of processes. The kernel's count is for a
// warden that is slow to look, and must not refuse a fork before that.
inline rlim_t ProcessBackstop(const Orders& orders) {
  if (orders.user != 0) return 2 * orders.processes + 8;
  constexpr long kRoomForTheUsersOtherWork = 2048;
  return TasksOnThisMachine() + orders.processes + kRoomForTheUsersOtherWork;
}

inline void SetLimits(const Orders& orders) {
  const auto set = [&](auto resource, rlim_t soft, rlim_t grace = 0) {
    rlimit limit{};
    getrlimit(resource, &limit);
    limit = {std::min(soft, limit.rlim_max),
             std::min(soft + grace, limit.rlim_max)};
    if (setrlimit(resource, &limit) != 0) Fail(orders, "setting limits");
  };
  set(RLIMIT_CPU, static_cast<rlim_t>(orders.cpu_seconds) + 2, 1);
  // Not RLIMIT_AS: reserving addresses costs nothing.
  set(RLIMIT_DATA, orders.memory_mb * kMegabyte);
  set(RLIMIT_FSIZE, orders.file_mb * kMegabyte);
  set(RLIMIT_NPROC, ProcessBackstop(orders));
  set(RLIMIT_NOFILE, 256);
  set(RLIMIT_CORE, 0);
  // The same for every caller, so that deep recursion ends the same way.
  set(RLIMIT_STACK, 8 * kMegabyte, 56 * kMegabyte);
}

inline void KeepToCore(const Orders& orders) {
  cpu_set_t cores{};
  CPU_SET(orders.core, &cores);
  if (sched_setaffinity(0, sizeof cores, &cores) != 0) {
    Fail(orders, "choosing a core");
  }
}

inline void DropPrivileges(const Orders& orders) {
  const uid_t user = orders.user;
  if (user != 0 &&
      (setgroups(orders.groups.size(), orders.groups.data()) != 0 ||
       setresgid(user, user, user) != 0 || setresuid(user, user, user) != 0)) {
    Fail(orders, "changing user");
  }
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
  if (syscall(SYS_capset, &header, none.data()) != 0) {
    Fail(orders, "dropping capabilities");
  }
}

[[noreturn]] inline void Enter(const Orders& orders) {
  if (orders.core >= 0) KeepToCore(orders);
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) {
    Fail(orders, "giving up new privileges");
  }
  const long landlock = orders.landlock ? landlock::Restrict(orders) : 0;
  DropPrivileges(orders);
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // a change of user clears it
  if (chdir(orders.scratch) != 0) Fail(orders, orders.scratch);
  umask(S_IWGRP | S_IWOTH);
  SetLimits(orders);
  const bool seccomp = orders.seccomp && seccomp::Restrict(orders);

  fcntl(orders.report_fd, F_SETFD, FD_CLOEXEC);
  dprintf(orders.report_fd, "started %ld %d\n", landlock, seccomp ? 1 : 0);
  execv(orders.command[0], orders.command);
  Fail(orders, orders.command[0]);
}

}  // namespace warden
