// Seeded random traces, for the situations that nobody thought of.

#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "grader/harness/trace/log.h"
#include "grader/judge/terms.h"

namespace trace_runner {

// SplitMix64. Unlike the standard distributions, it is the same everywhere.
class Dice {
 public:
  explicit Dice(uint64_t seed) : state_(seed) {}

  // From `least` to `most`, both included.
  int64_t roll(int64_t least, int64_t most) {
    uint64_t bits = state_ += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return least +
           static_cast<int64_t>((bits >> 32) * (most - least + 1) >> 32);
  }

  bool percent(int64_t chance) { return roll(1, 100) <= chance; }

 private:
  uint64_t state_;
};

// A kind of trace. Some avoid a situation, so that a fault in it hides no
// other.
struct Diet {
  int64_t (*size)(Dice&);
  int echo_percent = 0;  // requests that are near the size of what was freed
  bool guarded = false;  // no two blocks that get freed are neighbours
  bool high = false;
};

inline constexpr Diet kDiets[] = {
    {[](Dice&) { return int64_t{256}; }, 0, /*guarded=*/true},
    {[](Dice&) { return int64_t{256}; }},
    {[](Dice& dice) { return 128 * dice.roll(1, 4); }},
    {[](Dice& dice) { return 32 * dice.roll(4, 16); }, 40},
    {[](Dice& dice) { return int64_t{64} << dice.roll(0, 4); }, 40},
    {[](Dice& dice) { return dice.roll(1, 300); }, 40},
    {[](Dice& dice) { return dice.roll(1, int64_t{1} << dice.roll(1, 14)); },
     40},
    {[](Dice& dice) { return 32 * dice.roll(1, 2048); }, 40},
    {[](Dice& dice) { return dice.roll(1, 600); }, 40, false, /*high=*/true},
};

struct Shape {
  size_t calls;
  size_t most_live;
  size_t traces;  // for each diet
};

// Mostly short: most faults live at the ends of a heap or a list, and a small
// heap is all ends.
inline constexpr Shape kShapes[] = {{12, 3, 80},   {24, 4, 70},  {40, 5, 45},
                                    {80, 8, 24},   {160, 20, 9}, {500, 80, 2},
                                    {1200, 300, 1}};

class RandomTraces {
 public:
  // Some of the calls are `extra`: Op::kRealloc, Op::kCalloc, or just kMalloc.
  RandomTraces(uint64_t seed, const judge::Design& design, Op extra)
      : dice_(seed), design_(design), extra_(extra) {}

  // The heap fills and empties in waves.
  Trace next(const Diet& diet, const Shape& shape) {
    trace_.clear();
    live_.clear();
    freed_.clear();
    next_id_ = 0;
    if (diet.high) trace_.push_back({Op::kHigh});
    if (diet.guarded) lay_out_with_guards(diet, shape.most_live);
    const size_t length = trace_.size() + shape.calls;
    const auto wave = static_cast<int64_t>(2 * shape.most_live);
    for (bool filling = true; trace_.size() < length;) {
      const bool is_full = live_.size() >= shape.most_live;
      if (dice_.roll(1, wave) == 1) filling = !filling;
      filling = live_.empty() || (filling && !is_full);
      if (is_full || (!live_.empty() && dice_.percent(filling ? 25 : 70))) {
        release();
      } else {
        ask(dice_.percent(30) ? extra_ : Op::kMalloc, size(diet));
      }
    }
    return trace_;
  }

 private:
  void lay_out_with_guards(const Diet& diet, size_t count) {
    while (live_.size() < count) {
      ask(Op::kMalloc, diet.size(dice_));
      trace_.push_back({Op::kMalloc, next_id_++, 64});
    }
  }

  // Moves a random live block to the back.
  Call& pick() {
    std::swap(live_[dice_.roll(0, std::ssize(live_) - 1)], live_.back());
    return live_.back();
  }

  void ask(Op op, int64_t size) {
    const bool resizes = op == Op::kRealloc && !live_.empty();
    Call& block = resizes ? pick() : live_.emplace_back(Call{op, next_id_++});
    block = {op, block.id, static_cast<uint64_t>(size)};
    trace_.push_back(block);
  }

  void release() {
    const Call block = pick();
    live_.pop_back();
    trace_.push_back({Op::kFree, block.id});
    freed_.push_back(design_.least(block.bytes()));
  }

  int64_t size(const Diet& diet) {
    if (freed_.empty() || !dice_.percent(diet.echo_percent))
      return diet.size(dice_);
    constexpr int64_t kSpare[] = {0, 0, 0, -8, -1, 1, 8, 16, 24, 32, 64, 128};
    int64_t space = freed_.back();
    if (freed_.size() > 1 && dice_.percent(50))
      space += freed_[freed_.size() - 2];
    const int64_t exact = space - design_.metadata - design_.blur;
    const int64_t spare = kSpare[dice_.roll(0, std::ssize(kSpare) - 1)];
    return std::clamp<int64_t>(exact - spare, 1, 1 << 20);
  }

  Dice dice_;
  const judge::Design& design_;
  Op extra_;
  Trace trace_;
  std::vector<Call> live_;
  std::vector<int64_t> freed_;  // footprints
  int64_t next_id_ = 0;
};

}  // namespace trace_runner
