// The private heap behind the trace runner's sbrk and brk.

#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace trace_runner {

// Fixed, so that runs repeat; above 4 GiB, so that a pointer cut to 32 bits
// shows. A real break has bit 31 set in half of all runs, so a trace can ask
// for that. mallockit/run/observed.py has the same numbers.
constexpr bool kIs32Bit = sizeof(void*) == 4;
constexpr uintptr_t kLowHeap = kIs32Bit ? 0x60000000 : 0x1040000000;
constexpr uintptr_t kHighHeap = kIs32Bit ? 0xA0000000 : 0x10C0000000;

class PrivateHeap {
 public:
  uintptr_t start() const { return start_; }
  uintptr_t end() const { return end_; }

  // A hasty heap keeps its first pages mapped, which saves many system calls.
  void reset(uintptr_t start, bool hasty) {
    const uintptr_t kept_end = hasty ? start + kKeptBytes : start;
    if (start != start_ || kept_end != kept_end_ || was_rewound_) {
      munmap(as_pointer(start_), mapped_end_ - start_);
      start_ = end_ = mapped_end_ = start;
      kept_end_ = kept_end;
    }
    move_end(start_);
    limit_ = start_ + kLargestHeap;
    dirty_ = was_rewound_ = false;
  }

  // Empties the heap but leaves its bytes, as a lab's driver does between
  // traces.
  void rewind() {
    end_ = start_;
    was_rewound_ = true;
  }

  void make_dirty() { dirty_ = true; }

  void allow_only(uint64_t more_bytes) {
    limit_ = end_ + std::min<uint64_t>(more_bytes, limit_ - end_);
  }

  bool holds(uintptr_t address, uint64_t size) const {
    return address >= start_ && address <= end_ && size <= end_ - address;
  }

  // As with the real break, the pages past the end are not mapped, and new ones
  // hold zeros.
  bool move_end(uintptr_t new_end) {
    if (new_end < start_ || new_end > limit_) return false;
    const uintptr_t needed = page_up(new_end);
    if (needed > mapped_end_) {
      if (!map(mapped_end_, needed - mapped_end_)) return false;
      mapped_end_ = needed;
    }
    if (needed < page_up(end_)) give_back(needed);
    if (dirty_ && new_end > end_) soil(end_, new_end - end_);
    end_ = new_end;
    return true;
  }

 private:
  static constexpr uintptr_t kLargestHeap = kIs32Bit ? 1ULL << 29 : 1ULL << 32;
  static constexpr uintptr_t kKeptBytes = 1 << 20;
  static constexpr uintptr_t kSoiledEdge = 8 << 10;
  static constexpr int kJunk = 0xA5;

  static void* as_pointer(uintptr_t address) {
    return reinterpret_cast<void*>(address);
  }

  static uintptr_t page_up(uintptr_t address) {
    static const uintptr_t mask = getpagesize() - 1;
    return (address + mask) & ~mask;
  }

  static bool map(uintptr_t address, uintptr_t size) {
    return mmap(as_pointer(address), size, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1,
                0) != MAP_FAILED;
  }

  void give_back(uintptr_t from) {
    const uintptr_t kept = std::clamp(kept_end_, from, mapped_end_);
    std::memset(as_pointer(from), 0, std::min(kept, page_up(end_)) - from);
    if (kept < mapped_end_) munmap(as_pointer(kept), mapped_end_ - kept);
    mapped_end_ = kept;
  }

  // Only the edges of a large step, so that it stays cheap.
  static void soil(uintptr_t address, uintptr_t size) {
    const uintptr_t edge = std::min(size, kSoiledEdge);
    std::memset(as_pointer(address), kJunk, edge);
    std::memset(as_pointer(address + size - edge), kJunk, edge);
  }

  uintptr_t start_ = kLowHeap;
  uintptr_t end_ = kLowHeap;
  uintptr_t mapped_end_ = kLowHeap;
  uintptr_t kept_end_ = kLowHeap;
  uintptr_t limit_ = kLowHeap + kLargestHeap;
  bool dirty_ = false;
  bool was_rewound_ = false;
};

inline PrivateHeap heap;

}  // namespace trace_runner
