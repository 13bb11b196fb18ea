// The system calls that a job may not make. Written without libseccomp, so that
// a student's machine needs only a compiler.
#pragma once

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <vector>

#include "grader/harness/warden/orders.h"
#include "grader/harness/warden/seccomp_i386.h"

namespace warden::seccomp {

#if defined(__x86_64__)
inline constexpr uint32_t kArchitecture = AUDIT_ARCH_X86_64;
#elif defined(__aarch64__)
inline constexpr uint32_t kArchitecture = AUDIT_ARCH_AARCH64;
#else
inline constexpr uint32_t kArchitecture = 0;  // no filter
#endif

// Calls from here up (io_uring, pidfd, clone3, the new mount calls, x32 ...)
// look absent, and the C library falls back on the older ones.
inline constexpr uint32_t kFirstRecentCall = 424;
inline constexpr int kPretendSuccess = 0;

class Filter {
 public:
  // `otherwise` is the verdict on calls of any other architecture.
  Filter(uint32_t architecture, uint32_t otherwise) {
    Load(offsetof(seccomp_data, arch));
    Jump(BPF_JEQ, architecture, 1, 0);
    Return(otherwise);
    Load(offsetof(seccomp_data, nr));
    Jump(BPF_JGE, kFirstRecentCall, 0, 1);
    Return(SECCOMP_RET_ERRNO | ENOSYS);
  }

  void Allow(uint32_t call) {
    Jump(BPF_JEQ, call, 0, 1);
    Return(SECCOMP_RET_ALLOW);
  }

  void Refuse(std::initializer_list<uint32_t> calls, uint32_t error = EPERM) {
    for (const uint32_t call : calls) {
      Jump(BPF_JEQ, call, 0, 1);
      Return(SECCOMP_RET_ERRNO | error);
    }
  }

  // Refuses the call when `test` holds between that argument and `value`.
  void RefuseIf(uint32_t call, size_t argument, uint16_t test, uint32_t value) {
    Jump(BPF_JEQ, call, 0, 4);
    Load(offsetof(seccomp_data, args) + argument * sizeof(uint64_t));
    Jump(test, value, 0, 1);
    Return(SECCOMP_RET_ERRNO | EPERM);
    Load(offsetof(seccomp_data, nr));
  }

  // `rest` is the verdict on the calls that no rule has named.
  bool Install(uint32_t rest) {
    Return(rest);
    const sock_fprog program{static_cast<uint16_t>(code_.size()), code_.data()};
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
  }

 private:
  void Load(uint32_t offset) {
    code_.push_back({BPF_LD | BPF_W | BPF_ABS, 0, 0, offset});
  }
  void Jump(uint16_t test, uint32_t value, uint8_t if_so, uint8_t if_not) {
    code_.push_back(
        {static_cast<uint16_t>(BPF_JMP | test), if_so, if_not, value});
  }
  void Return(uint32_t verdict) { code_.push_back({BPF_RET, 0, 0, verdict}); }

  std::vector<sock_filter> code_;
};

inline void RefuseWaysOut(Filter& filter) {
  filter.Refuse({SYS_socket, SYS_socketpair});
  // One process group holds the whole job, so one signal ends it.
  filter.Refuse({SYS_setsid, SYS_setpgid});
  filter.Refuse({SYS_unshare, SYS_setns, SYS_mount, SYS_chroot, SYS_ptrace,
                 SYS_process_vm_readv, SYS_process_vm_writev, SYS_bpf,
                 SYS_perf_event_open, SYS_userfaultfd, SYS_syslog});
  filter.RefuseIf(SYS_clone, 0, BPF_JSET, CLONE_NEWUSER | CLONE_PARENT);
  // These outlive the job, or belong to others.
  filter.Refuse({SYS_shmget, SYS_shmat, SYS_shmctl, SYS_msgget, SYS_msgsnd,
                 SYS_msgrcv, SYS_msgctl, SYS_semget, SYS_semctl, SYS_mq_open,
                 SYS_mq_unlink, SYS_add_key, SYS_request_key, SYS_keyctl});
  // No pipe in scratch to block the grader, and no second name for a file.
  filter.Refuse({SYS_mknodat, SYS_linkat});
#ifdef SYS_mknod
  filter.Refuse({SYS_mknod, SYS_link});
#endif
  // It would fill a disk between two looks of the warden.
  filter.Refuse({SYS_fallocate}, EOPNOTSUPP);
}

// What a job could do to the files of the user whom it shares with the grader,
// and Landlock does not stop.
inline void ProtectSharedFiles(Filter& filter) {
  // Linkers and `cp -p` make these calls, and can do without their effect.
  filter.Refuse({SYS_fchmod, SYS_fchmodat, SYS_fchown, SYS_fchownat},
                kPretendSuccess);
#ifdef SYS_chmod
  filter.Refuse({SYS_chmod, SYS_chown, SYS_lchown}, kPretendSuccess);
  filter.Refuse({SYS_utime, SYS_utimes, SYS_futimesat}, kPretendSuccess);
#endif
  filter.Refuse({SYS_utimensat}, kPretendSuccess);
  filter.Refuse({SYS_setxattr, SYS_lsetxattr, SYS_fsetxattr, SYS_removexattr,
                 SYS_lremovexattr, SYS_fremovexattr},
                EOPNOTSUPP);
  filter.Refuse({SYS_truncate});
}

inline void ProtectSharedProcesses(Filter& filter, const Orders& orders) {
  filter.Refuse({SYS_sched_setparam, SYS_setpriority, SYS_ioprio_set,
                 SYS_sched_setscheduler, SYS_sched_setattr});
  filter.RefuseIf(SYS_prlimit64, 0, BPF_JGT, 0);
  filter.RefuseIf(SYS_sched_setaffinity, 0, BPF_JGT, 0);
  filter.RefuseIf(SYS_kill, 0, BPF_JGT, INT32_MAX);  // other groups; everyone
  for (const uint32_t call : {SYS_kill, SYS_tkill, SYS_tgkill,
                              SYS_rt_sigqueueinfo, SYS_rt_tgsigqueueinfo}) {
    filter.RefuseIf(call, 0, BPF_JEQ, orders.grader);
    filter.RefuseIf(call, 0, BPF_JEQ, orders.warden);
  }
}

// The kernel applies the stricter of this filter and the 64-bit one.
inline bool Restrict32BitCalls(const Orders& orders) {
  Filter filter(AUDIT_ARCH_I386, SECCOMP_RET_ALLOW);
  filter.RefuseIf(x86_32::kClone, 0, BPF_JSET, CLONE_NEWUSER | CLONE_PARENT);
  if (orders.user == 0 && !orders.in_bubblewrap) {
    filter.RefuseIf(x86_32::kKill, 0, BPF_JGT, INT32_MAX);
    for (const uint32_t call : {x86_32::kKill, x86_32::kTgkill}) {
      filter.RefuseIf(call, 0, BPF_JEQ, orders.grader);
      filter.RefuseIf(call, 0, BPF_JEQ, orders.warden);
    }
  }
  for (const uint32_t call : x86_32::kAllowed) filter.Allow(call);
  return filter.Install(SECCOMP_RET_ERRNO | ENOSYS);
}

// Returns whether the filter is in force.
inline bool Restrict(const Orders& orders) {
  if (kArchitecture == 0) return false;
  if (orders.is_32_bit && !Restrict32BitCalls(orders)) return false;
  Filter filter(kArchitecture, orders.is_32_bit ? SECCOMP_RET_ALLOW
                                                : SECCOMP_RET_KILL_PROCESS);
  RefuseWaysOut(filter);
  if (orders.user == 0) {
    // Root owns even the little that bubblewrap shows, such as /dev/null.
    if (!orders.in_bubblewrap || getuid() == 0) ProtectSharedFiles(filter);
    if (!orders.in_bubblewrap) ProtectSharedProcesses(filter, orders);
  }
  return filter.Install(SECCOMP_RET_ALLOW);
}

}  // namespace warden::seccomp
