// Landlock: which files a job may open, where there are no namespaces.
// The kernel's interface is spelled out here, as older systems lack its header.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdint>

#include "grader/harness/warden/orders.h"

namespace warden::landlock {

inline constexpr long kCreateRuleset = 444;
inline constexpr long kAddRule = 445;
inline constexpr long kRestrictSelf = 446;
inline constexpr int kAskVersion = 1;
inline constexpr int kRuleForPath = 1;

inline constexpr uint64_t kExecute = 1U << 0;
inline constexpr uint64_t kWriteFile = 1U << 1;
inline constexpr uint64_t kReadFile = 1U << 2;
inline constexpr uint64_t kReadFolder = 1U << 3;
inline constexpr uint64_t kRightsOfVersion1 = (1U << 13) - 1;
inline constexpr uint64_t kMove = 1U << 13;      // since version 2
inline constexpr uint64_t kTruncate = 1U << 14;  // since version 3
inline constexpr uint64_t kFileRights =
    kExecute | kWriteFile | kReadFile | kTruncate;
inline constexpr uint64_t kScopeSignals = 1U << 1;  // since version 6

struct Ruleset {
  uint64_t file_rights;
  uint64_t network_rights;
  uint64_t scopes;
};

struct [[gnu::packed]] Rule {
  uint64_t rights;
  int32_t fd;
};

inline void Allow(const Orders& orders, long ruleset, const char* path,
                  uint64_t rights) {
  const int fd = open(path, O_PATH | O_CLOEXEC);
  struct stat status {};
  if (fd < 0 || fstat(fd, &status) != 0) return;  // nothing there to allow
  const Rule rule{S_ISDIR(status.st_mode) ? rights : rights & kFileRights, fd};
  if (syscall(kAddRule, ruleset, kRuleForPath, &rule, 0) != 0) {
    Fail(orders, path);
  }
  close(fd);
}

// Returns the version of Landlock now in force, or 0 if there is none.
inline long Restrict(const Orders& orders) {
  const long version = syscall(kCreateRuleset, nullptr, 0, kAskVersion);
  if (version < 1) return 0;
  const uint64_t all = kRightsOfVersion1 | (version >= 2 ? kMove : 0) |
                       (version >= 3 ? kTruncate : 0);
  const Ruleset handled{all, 0, version >= 6 ? kScopeSignals : 0};
  const long ruleset = syscall(kCreateRuleset, &handled, sizeof handled, 0);
  if (ruleset < 0) Fail(orders, "starting Landlock");
  for (const char* path : orders.readable) {
    Allow(orders, ruleset, path, kExecute | kReadFile | kReadFolder);
  }
  Allow(orders, ruleset, "/dev/null", all);
  Allow(orders, ruleset, orders.scratch, all);
  if (syscall(kRestrictSelf, ruleset, 0) != 0) Fail(orders, "using Landlock");
  close(static_cast<int>(ruleset));
  return version;
}

}  // namespace warden::landlock
