// What the judge is told: each call, and what the allocator did with it.

#pragma once

#include <cstdint>
#include <optional>

namespace judge {

// A size, or an offset from the start of the heap. Signed, so that a pointer
// below the heap is an ordinary number.
using Bytes = int64_t;

// More than any heap holds, and small enough that sums of it cannot overflow.
inline constexpr Bytes kVast = Bytes{1} << 60;

struct Span {
  Bytes from = 0;
  Bytes to = 0;  // one past the end

  Bytes size() const { return to - from; }
  bool empty() const { return to <= from; }
  bool overlaps(Span other) const {
    return !empty() && !other.empty() && from < other.to && other.from < to;
  }
  bool covers(Span other) const {
    return !other.empty() && from <= other.from && other.to <= to;
  }
  bool operator==(const Span&) const = default;
};

// The lines of a trace: see docs/traces.md.
enum class Op : char {
  kMalloc = 'a',
  kFree = 'f',
  kRealloc = 'r',
  kCalloc = 'c',
  kInit = 'i',         // the heap is emptied, and the start-up function called
  kForeignSbrk = 's',  // someone else moves the break
  kLimit = 'l',        // sbrk grants only so much more
  kDirty = 'd',        // new memory holds junk
  kHigh = 'h',         // the heap's addresses have bit 31 set
};

struct Call {
  Op op = Op::kMalloc;
  int64_t id = 0;  // of the block
  uint64_t size = 0;

  bool asks_for_a_block() const {
    return op == Op::kMalloc || op == Op::kRealloc || op == Op::kCalloc;
  }

  // The size, or kVast if it is more.
  Bytes bytes() const {
    return size < kVast ? static_cast<Bytes>(size) : kVast;
  }
};

// Any numbers at all are safe here: student code can forge them.
struct Answer {
  std::optional<Bytes> address;  // none for a null pointer, or a free
  Bytes heap_size = 0;           // after the call
};

// The two statistics, in the order of docs/hand-ins.md.
struct Reading {
  uint64_t values[2] = {};
};

}  // namespace judge
