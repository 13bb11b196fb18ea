// A sorted map from numbers, kept in short sorted arrays. It misses the cache
// less than std::map, whose nodes lie all over the memory.

#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace judge {

template <class Value>
class SortedMap {
 public:
  // The first entry must stay, and every later key be above it.
  SortedMap(int64_t lowest, Value value)
      : pages_{{lowest, {{lowest, value}}}} {}

  // The value of the last key that is not above this one.
  Value at_or_below(int64_t key) { return locate(key).second->value; }

  std::optional<Value> find(int64_t key) {
    const Entry& entry = *locate(key).second;
    return entry.key == key ? std::optional(entry.value) : std::nullopt;
  }

  void set(int64_t key, Value value) {
    const auto [page, entry] = locate(key);
    if (entry->key == key) {
      entry->value = value;
      return;
    }
    std::vector<Entry>& entries = page->entries;
    entries.insert(entry + 1, {key, value});
    if (entries.size() < kFullPage) return;
    const auto middle = entries.begin() + kFullPage / 2;
    Page upper{middle->key, {middle, entries.end()}};
    entries.erase(middle, entries.end());
    pages_.insert(page + 1, std::move(upper));
  }

  void erase(int64_t key) {
    const auto [page, entry] = locate(key);
    if (entry->key != key) return;
    page->entries.erase(entry);
    if (page->entries.empty()) {
      pages_.erase(page);
    } else {
      page->key = page->entries.front().key;
    }
  }

 private:
  static constexpr size_t kFullPage = 64;

  struct Entry {
    int64_t key;
    Value value;
  };

  struct Page {
    int64_t key;  // of its first entry
    std::vector<Entry> entries;
  };

  auto locate(int64_t key) {
    const auto page = last_at_most(pages_, key);
    return std::pair(page, last_at_most(page->entries, key));
  }

  // A binary search without a branch that the processor could guess wrong.
  static auto last_at_most(auto& items, int64_t key) {
    auto place = items.begin();
    for (ptrdiff_t count = std::ssize(items); count > 1; count -= count / 2) {
      place += place[count / 2].key <= key ? count / 2 : 0;
    }
    return place;
  }

  std::vector<Page> pages_;
};

}  // namespace judge
