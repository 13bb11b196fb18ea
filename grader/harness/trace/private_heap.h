// The private heap behind the trace runner's sbrk and brk.

#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace trace_runner {

// Fixed, so that runs repeat; above 4 GiB, so that a pointer cut to 32 bits
// shows. run/observed.py has the same number.
constexpr uintptr_t kHeapStart = 0x1040000000;

class PrivateHeap {
 public:
  uintptr_t end() const { return end_; }

  void reset(bool dirty) {
    move_end(kHeapStart);
    *this = PrivateHeap();
    dirty_ = dirty;
  }

  void allow_only(uint64_t more_bytes) {
    limit_ = end_ + std::min(more_bytes, limit_ - end_);
  }

  bool holds(uintptr_t address, uint64_t size) const {
    return address >= kHeapStart && address <= end_ && size <= end_ - address;
  }

  // As with the real break, the pages past the end are not mapped.
  bool move_end(uintptr_t new_end) {
    if (new_end < kHeapStart || new_end > limit_) return false;
    const uintptr_t mapped = page_up(end_);
    const uintptr_t needed = page_up(new_end);
    if (needed > mapped && !map(mapped, needed - mapped)) return false;
    if (needed < mapped) munmap(as_pointer(needed), mapped - needed);
    if (dirty_ && new_end > end_) soil(end_, new_end - end_);
    end_ = new_end;
    return true;
  }

 private:
  static constexpr uint64_t kLargestHeap = uint64_t{4} << 30;
  static constexpr uint64_t kSoiledEdge = 8 << 10;
  static constexpr int kJunk = 0xA5;

  static void* as_pointer(uintptr_t address) {
    return reinterpret_cast<void*>(address);
  }

  static uintptr_t page_up(uintptr_t address) {
    static const uintptr_t page = getpagesize();
    return (address + page - 1) / page * page;
  }

  static bool map(uintptr_t address, uint64_t size) {
    return mmap(as_pointer(address), size, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1,
                0) != MAP_FAILED;
  }

  // Only the edges of a large step, so that it stays cheap.
  static void soil(uintptr_t address, uint64_t size) {
    const uint64_t edge = std::min(size, kSoiledEdge);
    std::memset(as_pointer(address), kJunk, edge);
    std::memset(as_pointer(address + size - edge), kJunk, edge);
  }

  uintptr_t end_ = kHeapStart;
  uintptr_t limit_ = kHeapStart + kLargestHeap;
  bool dirty_ = true;
};

inline PrivateHeap heap;

}  // namespace trace_runner
