// What a job uses in all. Resource limits bind one process or one file at a
// time, so the warden adds them up from outside.
#pragma once

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <string>
#include <vector>

#include "grader/harness/common/proc.h"
#include "grader/harness/warden/orders.h"

namespace warden {

// Calls visit(folder_fd, name) for each entry. Returns whether it could look.
template <typename Visit>
bool ForEachEntry(int parent, const char* folder, Visit visit) {
  const int fd =
      openat(parent, folder, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  DIR* entries = fd < 0 ? nullptr : fdopendir(fd);
  if (entries == nullptr) return false;
  while (const dirent* entry = readdir(entries)) {
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") visit(fd, entry->d_name);
  }
  closedir(entries);
  return true;
}

inline long TasksOnThisMachine() {
  return harness::ProcFields("/proc/loadavg").number(4);
}

// As by Ctrl-Z. A job that waits for a suspended grader is not at fault.
inline bool IsSuspended(pid_t process) {
  return harness::state_of(process) == 'T';
}

// The /proc folders of the job's processes.
inline std::vector<std::string> Members(pid_t job) {
  std::vector<std::string> members;
  ForEachEntry(AT_FDCWD, "/proc", [&](int /*folder*/, const char* name) {
    const auto pid = static_cast<pid_t>(strtol(name, nullptr, 10));
    if (pid > 0 && getpgid(pid) == job) {
      members.push_back(std::string("/proc/") + name);
    }
  });
  return members;
}

struct ProcessUsage {
  long tasks = 0;
  long memory_bytes = 0;
  double cpu_seconds = 0;
  bool working = false;  // running, or waiting for a core or the disk
};

inline ProcessUsage MeasureProcesses(pid_t job) {
  enum {
    kState = 1,
    kFirstTime = 12,
    kLastTime = 15,
    kTasks = 18,
    kPages = 22
  };
  ProcessUsage usage;
  for (const std::string& member : Members(job)) {
    const harness::ProcFields stat(member + "/stat");
    usage.tasks += stat.number(kTasks);
    usage.memory_bytes += stat.number(kPages) * sysconf(_SC_PAGESIZE);
    for (int field = kFirstTime; field <= kLastTime; ++field) {
      usage.cpu_seconds += static_cast<double>(stat.number(field)) /
                           static_cast<double>(sysconf(_SC_CLK_TCK));
    }
    usage.working |= harness::is_working(stat.letter(kState));
  }
  return usage;
}

struct DiskUsage {
  long bytes = 0;
  long files = 0;
  bool hidden = false;  // a folder is locked, or too deep to look into
};

inline long BytesOnDisk(const struct stat& file) {
  return file.st_blocks * 512;
}

// NOLINTBEGIN(misc-no-recursion): the depth is bounded.
inline void AddFolder(DiskUsage& usage, int parent, const char* name,
                      int levels_left) {
  const auto add = [&](int folder, const char* entry) {
    struct stat file {};
    if (fstatat(folder, entry, &file, AT_SYMLINK_NOFOLLOW) != 0) {
      usage.hidden |= errno == EACCES;
      return;
    }
    usage.bytes += BytesOnDisk(file);
    ++usage.files;
    if (S_ISDIR(file.st_mode)) AddFolder(usage, folder, entry, levels_left - 1);
  };
  if (levels_left == 0 ||
      (!ForEachEntry(parent, name, add) && errno == EACCES)) {
    usage.hidden = true;
  }
}
// NOLINTEND(misc-no-recursion)

// Files that are deleted but still open take up room too.
inline void AddDeletedFiles(DiskUsage& usage, pid_t job) {
  std::vector<ino_t> seen;
  const auto add = [&](int folder, const char* fd) {
    struct stat file {};
    if (fstatat(folder, fd, &file, 0) == 0 && file.st_nlink == 0 &&
        std::find(seen.begin(), seen.end(), file.st_ino) == seen.end()) {
      seen.push_back(file.st_ino);
      usage.bytes += BytesOnDisk(file);
    }
  };
  for (const std::string& member : Members(job)) {
    ForEachEntry(AT_FDCWD, (member + "/fd").c_str(), add);
  }
}

inline DiskUsage MeasureDisk(pid_t job, const char* scratch) {
  constexpr int kDeepest = 64;
  DiskUsage usage;
  AddFolder(usage, AT_FDCWD, scratch, kDeepest);
  AddDeletedFiles(usage, job);
  return usage;
}

}  // namespace warden
