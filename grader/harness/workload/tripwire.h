// Tells a call that never returns from many slow ones, without counting calls.

#pragma once

#include <atomic>
#include <cstddef>

namespace workload_runner {

// The two pointers through which the timed loop calls the allocator, in shared
// memory. To arm the wire, the parent swaps them for functions that put them
// back. So it stays armed only while no new call begins.
class Tripwire {
 public:
  using Allocate = void*(size_t);
  using Release = void(void*);

  void* allocate(size_t bytes) { return allocate_.load(kPlain)(bytes); }
  void release(void* block) { release_.load(kPlain)(block); }

  // In the child, before its first call.
  void connect(Allocate* allocate, Release* release) {
    connection_ = {this, allocate, release};
    trip();
  }

  void arm() {
    allocate_ = trip_and_allocate;
    release_ = trip_and_release;
  }

  bool armed() const {
    return allocate_ == trip_and_allocate && release_ == trip_and_release;
  }

 private:
  // Such a load is the same instruction as that of an ordinary pointer.
  static constexpr auto kPlain = std::memory_order_relaxed;

  struct Connection {
    Tripwire* wire;
    Allocate* allocate;
    Release* release;
  };

  static void trip() {
    connection_.wire->allocate_ = connection_.allocate;
    connection_.wire->release_ = connection_.release;
  }

  static void* trip_and_allocate(size_t bytes) {
    trip();
    return connection_.allocate(bytes);
  }

  static void trip_and_release(void* block) {
    trip();
    connection_.release(block);
  }

  static inline Connection connection_{};
  std::atomic<Allocate*> allocate_{};
  std::atomic<Release*> release_{};
};

}  // namespace workload_runner
