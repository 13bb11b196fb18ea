// Fills each live block with its own pattern, and notices when one changes.

#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>

namespace trace_runner {

struct Block {
  unsigned char* bytes = nullptr;
  uint64_t size = 0;
  int64_t call = 0;  // the call that made it

  // Never zero and never the heap's junk, so that a stray write shows.
  unsigned char pattern() const { return 1 + call % 127; }

  // Only the edges of a very large block, so that it stays cheap.
  uint64_t edge() const { return std::min<uint64_t>(size, 4 << 10); }

  void fill() const {
    std::memset(bytes, pattern(), edge());
    std::memset(bytes + size - edge(), pattern(), edge());
  }

  std::optional<uint64_t> first_change() const {
    const auto change = first_change_from(0);
    return change || size == edge() ? change : first_change_from(size - edge());
  }

 private:
  std::optional<uint64_t> first_change_from(uint64_t offset) const {
    const unsigned char* start = bytes + offset;
    // Comparing the bytes with themselves, one along, shows they are all alike.
    if (edge() == 0 ||
        (*start == pattern() && !std::memcmp(start, start + 1, edge() - 1))) {
      return std::nullopt;
    }
    while (bytes[offset] == pattern()) ++offset;
    return offset;
  }
};

}  // namespace trace_runner
