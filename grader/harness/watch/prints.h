// What the library printed, cut up by the phase in which it did so.

#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>
#include <vector>

#include "grader/harness/watch/journal.h"

namespace watch {

constexpr const char* kPrintsFile = "prints";  // in the job's scratch folder

// In the library's process. Unbuffered, so that each print stays with its call,
// even with one that crashes.
inline int start_keeping_prints() {
  const int file = open(kPrintsFile, O_WRONLY | O_CREAT | O_TRUNC, 0644);
  dup2(file, STDOUT_FILENO);
  dup2(file, STDERR_FILENO);
  std::setvbuf(stdout, nullptr, _IONBF, 0);
  return file;
}

using Print = std::pair<uint64_t, std::vector<unsigned char>>;  // step, text

// Afterwards: the start of what each phase printed.
inline std::vector<Print> prints_in(const Journal& journal) {
  constexpr uint64_t kMostBytes = 400;
  constexpr size_t kMostPrints = 2000;
  std::vector<Event> phases;
  for (const Event& event : journal.written()) {
    if (event.kind == kPhase) phases.push_back(event);
  }
  phases.push_back({.value = UINT64_MAX});
  std::vector<Print> prints;
  const int file = open(kPrintsFile, O_RDONLY | O_NONBLOCK);
  for (size_t i = 0; i + 1 < phases.size() && prints.size() < kMostPrints;
       ++i) {
    const uint64_t start = phases[i].value;
    std::vector<unsigned char> text(
        std::min(phases[i + 1].value - start, kMostBytes));
    const ssize_t length =
        pread(file, text.data(), text.size(), static_cast<off_t>(start));
    text.resize(std::max<ssize_t>(length, 0));
    if (length > 0) prints.emplace_back(phases[i].address, std::move(text));
  }
  close(file);
  return prints;
}

}  // namespace watch
