// A private stand-in for the program break.

#ifndef REFERENCE_TESTS_ARENA_H_
#define REFERENCE_TESTS_ARENA_H_

#include <doctest/doctest.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace reference {

class Arena {
 public:
  // The arena that sbrk moves.
  static inline Arena* current = nullptr;

  explicit Arena(size_t capacity) : capacity_(capacity), limit_(capacity) {
    void* memory = mmap(nullptr, capacity, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    base_ = static_cast<char*>(memory);
  }
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() { munmap(base_, capacity_); }

  void* move_break(intptr_t step) {
    if (step > 0 && static_cast<size_t>(step) > limit_ - used_) {
      return reinterpret_cast<void*>(-1);
    }
    char* old_break = base_ + used_;
    used_ += step;
    // Fresh memory need not be zero.
    if (step > 0) std::memset(old_break, 0xff, std::min<size_t>(step, 256));
    return old_break;
  }

  // The break can rise by only this much more.
  void allow(size_t bytes) { limit_ = std::min(capacity_, used_ + bytes); }
  void allow_all() { limit_ = capacity_; }

  size_t used() const { return used_; }

  // Offset 0, which no payload has, stands for null.
  char* pointer_to(size_t offset) const {
    return offset == 0 ? nullptr : base_ + offset;
  }
  size_t offset_of(const void* pointer) const {
    return pointer == nullptr ? 0 : static_cast<const char*>(pointer) - base_;
  }

 private:
  char* base_;
  size_t capacity_;
  size_t limit_;
  size_t used_ = 0;
};

}  // namespace reference

#endif  // REFERENCE_TESTS_ARENA_H_
