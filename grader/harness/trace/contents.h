// Fills each live block with its own pattern, and notices when one changes.

#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>
#include <unordered_map>
#include <vector>

namespace trace_runner {

// The offset of the first byte from `from` up to `to` that is not `value`.
inline std::optional<uint64_t> first_other(const unsigned char* bytes,
                                           uint64_t from, uint64_t to,
                                           unsigned char value) {
  // Comparing the bytes with themselves, one along, shows they are all alike.
  if (from >= to ||
      (bytes[from] == value &&
       !std::memcmp(bytes + from, bytes + from + 1, to - from - 1))) {
    return std::nullopt;
  }
  while (bytes[from] == value) ++from;
  return from;
}

struct Block {
  unsigned char* bytes = nullptr;
  uint64_t size = 0;
  int64_t id = 0;
  int64_t made_by = 0;       // the call's place in the log
  uint64_t most_filled = 0;  // at each end, so that a large block stays cheap

  // Never zero and never the heap's junk, so that a stray write shows.
  unsigned char pattern() const { return 1 + made_by % 127; }
  uint64_t edge() const { return std::min(size, most_filled); }

  void fill() const {
    std::memset(bytes, pattern(), edge());
    std::memset(bytes + size - edge(), pattern(), edge());
  }

  std::optional<uint64_t> first_change() const {
    return first_change_in(bytes, size);
  }

  // In a copy of the block's first `length` bytes.
  std::optional<uint64_t> first_change_in(const unsigned char* copy,
                                          uint64_t length) const {
    length = std::min(length, size);
    const auto change =
        first_other(copy, 0, std::min(edge(), length), pattern());
    if (change) return change;
    return first_other(copy, std::max(edge(), size - edge()), length,
                       pattern());
  }
};

class LiveBlocks {
 public:
  size_t count() const { return blocks_.size(); }

  const Block* find(int64_t id) const {
    const auto found = place_of_.find(id);
    return found == place_of_.end() ? nullptr : &blocks_[found->second];
  }

  void add(const Block& block) {
    place_of_[block.id] = blocks_.size();
    blocks_.push_back(block);
  }

  // The block must be one that find() gave.
  Block take(const Block& block) {
    const Block taken = block;
    const size_t place = &block - blocks_.data();
    blocks_[place] = blocks_.back();
    place_of_[blocks_[place].id] = place;
    place_of_.erase(taken.id);
    blocks_.pop_back();
    return taken;
  }

  // Each block in turn. There must be one.
  const Block& next() {
    turn_ = turn_ + 1 < blocks_.size() ? turn_ + 1 : 0;
    return blocks_[turn_];
  }

  void clear() {
    blocks_.clear();
    place_of_.clear();
    turn_ = 0;
  }

 private:
  std::vector<Block> blocks_;
  std::unordered_map<int64_t, size_t> place_of_;
  size_t turn_ = 0;
};

}  // namespace trace_runner
