// Tells a call that never returns from many slow ones, without counting calls.

#pragma once

#include <atomic>
#include <cstddef>

namespace workload_runner {

// The pointers through which the timed loop calls the allocator, in shared
// memory. To arm the wire, the parent swaps them for functions that put them
// back. So it stays armed only while no new call begins.
class Tripwire {
 public:
  struct Functions {
    void* (*malloc)(size_t);
    void (*free)(void*);
    void* (*realloc)(void*, size_t);
    void* (*calloc)(size_t, size_t);
  };

  void* allocate(size_t bytes) { return malloc_.load(kPlain)(bytes); }
  void release(void* block) { free_.load(kPlain)(block); }
  void* resize(void* block, size_t bytes) {
    return realloc_.load(kPlain)(block, bytes);
  }
  void* allocate_zeroed(size_t bytes) { return calloc_.load(kPlain)(1, bytes); }

  // In the child, before its first call.
  void connect(const Functions& functions) {
    wire_ = this;
    real_ = functions;
    trip();
  }

  void arm() { point_at(kTripping); }

  bool armed() const {
    return malloc_ == kTripping.malloc && free_ == kTripping.free &&
           realloc_ == kTripping.realloc && calloc_ == kTripping.calloc;
  }

 private:
  // Such a load is the same instruction as that of an ordinary pointer.
  static constexpr auto kPlain = std::memory_order_relaxed;

  void point_at(const Functions& functions) {
    malloc_ = functions.malloc;
    free_ = functions.free;
    realloc_ = functions.realloc;
    calloc_ = functions.calloc;
  }

  static const Functions& trip() {
    wire_->point_at(real_);
    return real_;
  }

  static inline const Functions kTripping{
      [](size_t bytes) { return trip().malloc(bytes); },
      [](void* block) { trip().free(block); },
      [](void* block, size_t bytes) { return trip().realloc(block, bytes); },
      [](size_t count, size_t bytes) { return trip().calloc(count, bytes); }};

  static inline Tripwire* wire_ = nullptr;
  static inline Functions real_{};
  std::atomic<decltype(Functions::malloc)> malloc_{};
  std::atomic<decltype(Functions::free)> free_{};
  std::atomic<decltype(Functions::realloc)> realloc_{};
  std::atomic<decltype(Functions::calloc)> calloc_{};
};

}  // namespace workload_runner
