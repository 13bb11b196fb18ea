// What a runner needs from the machine. If it cannot have it, it answers
// {"error": ...}, and the grader withholds the score instead of lowering it.

#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <new>

namespace harness {

// Not through JsonObject, since there may be no memory left for a string.
[[noreturn]] inline void give_up(const char* step) {
  std::printf("{\"error\":\"%s: %s\"}\n", step, std::strerror(errno));
  std::fflush(stdout);
  _exit(2);
}

inline std::array<int, 2> new_pipe(int flags) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), flags) != 0) give_up("pipe");
  return ends;
}

inline int open_dev_null() {
  const int fd = open("/dev/null", O_RDWR);
  if (fd < 0) give_up("opening /dev/null");
  return fd;
}

// Zeroed memory that children share with this process, for as long as it lives.
template <class Item>
Item* shared_memory(size_t count = 1) {
  void* const memory =
      mmap(nullptr, count * sizeof(Item), PROT_READ | PROT_WRITE,
           MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) give_up("mmap");
  return static_cast<Item*>(memory);
}

// A library that is missing, or on a noexec disk, is not a broken allocator.
inline void require_loadable(const char* library) {
  const int fd = open(library, O_RDONLY);
  if (fd < 0) give_up("reading the library");
  void* const page =
      mmap(nullptr, 1, PROT_READ | PROT_EXEC, MAP_PRIVATE, fd, 0);
  if (page == MAP_FAILED) give_up("mapping the library");
  munmap(page, 1);
  close(fd);
}

// The first thing that a runner does.
inline void prepare_runner(const char* library) {
  // No core files, and no way for a child to open this process in /proc.
  prctl(PR_SET_DUMPABLE, 0);
  std::set_new_handler([] { give_up("allocating memory"); });
  require_loadable(library);
}

}  // namespace harness
