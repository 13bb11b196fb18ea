// What the grader asks of the warden, and how the warden answers.
#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>
#include <vector>

namespace warden {

inline constexpr long kMegabyte = 1L << 20;

struct Orders {
  int report_fd = STDERR_FILENO;  // closed before student code runs
  pid_t grader = 0;
  pid_t warden = 0;
  const char* scratch = ".";
  double cpu_seconds = 0;
  double wall_seconds = 0;
  long memory_mb = 0;
  long processes = 0;
  long file_mb = 0;
  int core = -1;   // -1: any
  uid_t user = 0;  // 0: stay the grader's user
  std::vector<gid_t> groups;
  bool in_bubblewrap = false;
  bool landlock = false;
  bool seccomp = false;
  bool is_32_bit = false;             // the command is an i386 program
  std::vector<const char*> readable;  // for Landlock
  char** command = nullptr;
};

// Reports the grader's own failure, which is never charged to a student.
[[noreturn]] inline void Fail(const Orders& orders, const char* step) {
  dprintf(orders.report_fd, "error %s: %s\n", step, strerror(errno));
  _exit(EXIT_FAILURE);
}

inline void SetOrder(Orders& orders, std::string_view name, const char* text) {
  const double value = strtod(text, nullptr);
  if (name == "report") orders.report_fd = static_cast<int>(value);
  if (name == "grader") orders.grader = static_cast<pid_t>(value);
  if (name == "scratch") orders.scratch = text;
  if (name == "cpu_seconds") orders.cpu_seconds = value;
  if (name == "wall_seconds") orders.wall_seconds = value;
  if (name == "memory_mb") orders.memory_mb = static_cast<long>(value);
  if (name == "processes") orders.processes = static_cast<long>(value);
  if (name == "file_mb") orders.file_mb = static_cast<long>(value);
  if (name == "core") orders.core = static_cast<int>(value);
  if (name == "user") orders.user = static_cast<uid_t>(value);
  if (name == "group") orders.groups.push_back(static_cast<gid_t>(value));
  if (name == "bubblewrap") orders.in_bubblewrap = value != 0;
  if (name == "landlock") orders.landlock = value != 0;
  if (name == "seccomp") orders.seccomp = value != 0;
  if (name == "i386") orders.is_32_bit = value != 0;
  if (name == "read") orders.readable.push_back(text);
}

// Reads "NAME VALUE ... -- COMMAND ...".
inline Orders ReadOrders(char** words) {
  Orders orders;
  for (; words[0] != nullptr && words[1] != nullptr; words += 2) {
    if (std::string_view(words[0]) == "--") {
      orders.command = words + 1;
      return orders;
    }
    SetOrder(orders, words[0], words[1]);
  }
  errno = EINVAL;
  Fail(orders, "reading the warden's orders");
}

}  // namespace warden
