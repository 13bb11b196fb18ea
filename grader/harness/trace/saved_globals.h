// Puts a library's global variables back as they were when it was loaded.
//
// That makes one process do for many traces, which is several times quicker
// than a fork for each. It misses state kept elsewhere, such as in the C
// library's heap, so the grader repeats every failure in a fresh process before
// reporting.

#pragma once

#include <link.h>

#include <algorithm>
#include <cstring>
#include <span>
#include <vector>

namespace trace_runner {

class SavedGlobals {
 public:
  // False if the library has globals that cannot be saved, or too many.
  bool save(const char* library) {
    library_ = library;
    dl_iterate_phdr(visit, this);
    return complete_;
  }

  void restore() const {
    for (const Segment& segment : segments_) {
      std::memcpy(segment.start, segment.bytes.data(), segment.bytes.size());
    }
  }

 private:
  static constexpr size_t kMostBytes = 1 << 20;

  struct Segment {
    char* start;
    std::vector<char> bytes;
  };

  static int visit(dl_phdr_info* object, size_t /*size*/, void* saved) {
    auto& self = *static_cast<SavedGlobals*>(saved);
    if (std::strcmp(object->dlpi_name, self.library_) != 0) return 0;
    self.complete_ = self.save_segments(*object);
    return 1;
  }

  bool save_segments(const dl_phdr_info& object) {
    const std::span headers(object.dlpi_phdr, object.dlpi_phnum);
    uintptr_t read_only_end = 0;  // the loader protects the start of the data
    for (const auto& header : headers) {
      if (header.p_type == PT_TLS) return false;
      if (header.p_type == PT_GNU_RELRO) {
        read_only_end = header.p_vaddr + header.p_memsz;
      }
    }
    char* base = reinterpret_cast<char*>(object.dlpi_addr);
    for (const auto& header : headers) {
      if (header.p_type != PT_LOAD || (header.p_flags & PF_W) == 0) continue;
      if (header.p_memsz > kMostBytes) return false;
      char* start = base + std::max<uintptr_t>(header.p_vaddr, read_only_end);
      char* end = base + header.p_vaddr + header.p_memsz;
      if (start < end) segments_.push_back({start, {start, end}});
    }
    return true;
  }

  const char* library_ = nullptr;
  bool complete_ = false;
  std::vector<Segment> segments_;
};

}  // namespace trace_runner
