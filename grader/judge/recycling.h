// An allocator for containers that take and give back one item at a time, as
// the judge's do on every call. It keeps those items for the next taker.

#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <utility>

namespace judge {

template <class Item>
class Recycling {
 public:
  using value_type = Item;

  Recycling() = default;
  template <class Other>
  Recycling(const Recycling<Other>&) {}

  Item* allocate(size_t count) {
    if (count != 1 || spare_ == nullptr) {
      return std::allocator<Item>().allocate(count);
    }
    return reinterpret_cast<Item*>(std::exchange(spare_, spare_->next));
  }

  void deallocate(Item* items, size_t count) {
    static_assert(sizeof(Item) >= sizeof(Spare));
    if (count != 1) return std::allocator<Item>().deallocate(items, count);
    spare_ = new (items) Spare{spare_};
  }

  bool operator==(const Recycling&) const = default;

 private:
  struct Spare {
    Spare* next;
  };

  static inline thread_local Spare* spare_ = nullptr;
};

}  // namespace judge
