// A trace, in the form in which a workload plays it.

#ifndef ALLOC_POLICY_TESTS_TRACE_H_
#define ALLOC_POLICY_TESTS_TRACE_H_

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <optional>
#include <span>
#include <vector>

namespace workloads {

// Each request's answer gets a slot of its own. Slot 0 always holds null.
struct TraceCall {
  char op;            // a, f, r or c: malloc, free, realloc or calloc
  uint32_t old_slot;  // the block that it gives up
  uint32_t new_slot;  // for a free, that of the latest request
  size_t bytes;
};

// Reads lines such as `a 7 100` and `f 7`, as the grader writes them: there is
// no comment, no empty request, and no block left at the end.
inline std::optional<std::vector<TraceCall>> read_trace(FILE* file) {
  std::vector<TraceCall> calls;
  std::map<long long, uint32_t> slots;  // of the live blocks, by id
  TraceCall call{};
  long long id = 0;
  while (std::fscanf(file, " %c %lld", &call.op, &id) == 2) {
    const auto old = slots.extract(id);
    call.old_slot = old ? old.mapped() : 0;
    call.bytes = 0;
    if (call.op == 'r' || (!old && (call.op == 'a' || call.op == 'c'))) {
      if (std::fscanf(file, "%zu", &call.bytes) != 1 || call.bytes == 0) {
        return std::nullopt;
      }
      slots[id] = ++call.new_slot;
    } else if (call.op != 'f' || !old) {
      return std::nullopt;
    }
    calls.push_back(call);
  }
  if (!std::feof(file) || calls.empty() || !slots.empty()) return std::nullopt;
  return calls;
}

// Makes a trace's calls. Only the constructor takes memory from the C library.
class TracePlayer {
 public:
  // The first moment at which the most requested bytes are live.
  struct Peak {
    size_t calls = 0;
    uint64_t bytes = 0;
  };

  explicit TracePlayer(std::span<const TraceCall> calls)
      : calls_(calls),
        slots_(calls.back().new_slot + 1),
        lives_(slots_.size()) {
    uint64_t live = 0;
    for (size_t i = 0; i < calls.size(); ++i) {
      const TraceCall& call = calls[i];
      if (call.op != 'f') lives_[call.new_slot] = {call.bytes, i, i};
      lives_[call.old_slot].last = i;
      live = live + call.bytes - lives_[call.old_slot].bytes;
      if (live > peak_.bytes) peak_ = {i + 1, live};
    }
  }

  size_t length() const { return calls_.size(); }
  Peak peak() const { return peak_; }

  template <class Allocator>
  void play(size_t from, size_t count, Allocator& allocator) {
    void** const slots = slots_.data();
    for (const TraceCall& call : calls_.subspan(from, count)) {
      if (call.op == 'f') {
        allocator.release(slots[call.old_slot]);
      } else {
        slots[call.new_slot] = request(call, slots[call.old_slot], allocator);
      }
    }
  }

  // Where the answers to those calls go.
  std::span<void*> slots_of(size_t from, size_t count) {
    const size_t before = from == 0 ? 0 : calls_[from - 1].new_slot;
    const size_t after = calls_[from + count - 1].new_slot;
    return std::span(slots_).subspan(before + 1, after - before);
  }

  template <class Visitor>
  void for_each_live(size_t calls_made, Visitor visit) const {
    for (size_t slot = 1; slot < slots_.size(); ++slot) {
      const Life& life = lives_[slot];
      if (life.first < calls_made && calls_made <= life.last) {
        visit(slots_[slot], life.bytes);
      }
    }
  }

 private:
  struct Life {
    size_t bytes;
    size_t first;  // the call that makes the block
    size_t last;   // and the one that gives it up
  };

  template <class Allocator>
  static void* request(const TraceCall& call, void* old, Allocator& allocator) {
    if (call.op == 'a') return allocator.allocate(call.bytes);
    if constexpr (requires { allocator.resize(old, call.bytes); }) {
      if (call.op == 'r') return allocator.resize(old, call.bytes);
    }
    if constexpr (requires { allocator.allocate_zeroed(call.bytes); }) {
      if (call.op == 'c') return allocator.allocate_zeroed(call.bytes);
    }
    std::abort();  // the trace was written for an allocator with more functions
  }

  std::span<const TraceCall> calls_;
  std::vector<void*> slots_;
  std::vector<Life> lives_;  // of each slot's block
  Peak peak_;
};

}  // namespace workloads

#endif  // ALLOC_POLICY_TESTS_TRACE_H_
