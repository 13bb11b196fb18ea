// A free-list allocator in numbers alone, for the judge's tests.

#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "grader/judge/judge.h"

namespace judge::testing {

struct ListOptions {
  std::string policy = "ff";
  enum Order { kRising, kFalling, kNewest, kOldest } order = kRising;
  Bytes header = 16;
  Bytes rounding = 1;
  Bytes split_at = 0;  // a smaller remainder stays with its block
  Bytes chunk = 0;
  bool from_back = false;
  bool keeps_place = false;    // a remainder does, in a list by age
  bool resumes_after = false;  // next fit: past the hole last taken
  std::string fault = {};
};

class ListAllocator {
 public:
  explicit ListAllocator(ListOptions options) : is_(std::move(options)) {}

  Terms terms() const {
    Terms terms = {is_.policy};
    terms.design = {.footprints = {},
                    .rounding = is_.rounding,
                    .metadata = is_.header,
                    .most_header = is_.header,
                    .grows_by_chunks = is_.chunk > 0};
    for (Bytes size = 1; size <= is_.rounding; ++size) {
      terms.design.footprints.push_back(footprint(size));
    }
    return terms;
  }

  Answer make(const Call& call) {
    if (call.op == Op::kMalloc) {
      live_[call.id] = allocate(footprint(call.bytes()));
      return {live_[call.id].from + is_.header, size_};
    }
    if (is_.fault != "free does nothing") add_hole(live_[call.id]);
    return {std::nullopt, size_};
  }

  Reading read() const {
    Bytes free = 0;
    for (const Span hole : holes_) {
      free += hole.size() - (is_.fault == "omits headers" ? is_.header : 0);
    }
    return {{static_cast<uint64_t>(size_), static_cast<uint64_t>(free)}};
  }

 private:
  Bytes footprint(Bytes size) const {
    return (size + is_.rounding - 1) / is_.rounding * is_.rounding + is_.header;
  }

  size_t search(Bytes need) const {
    const std::string& policy = is_.fault.size() == 2 ? is_.fault : is_.policy;
    const Bytes least = need + (is_.fault == "skips exact fit" ? 1 : 0);
    size_t first = 0;
    while (policy == "nf" && first < holes_.size() &&
           holes_[first].from != rover_) {
      ++first;
    }
    size_t found = holes_.size();
    for (size_t step = 0; step < holes_.size(); ++step) {
      const size_t at = (first + step) % holes_.size();
      const Bytes size = holes_[at].size();
      if (size < least) continue;
      if (found == holes_.size() ||
          (policy == "bf" && size < holes_[found].size()) ||
          (policy == "wf" && size > holes_[found].size())) {
        found = at;
      }
    }
    return found;
  }

  Span allocate(Bytes need) {
    size_t at = search(need);
    if (at == holes_.size()) {
      const Bytes unit = std::max<Bytes>(is_.chunk, 1);
      const Span fresh = {size_, size_ + (need + unit - 1) / unit * unit};
      size_ = fresh.to;
      if (is_.chunk == 0) return fresh;
      at = add_hole(fresh);
    }
    const Span hole = holes_[at];
    holes_.erase(holes_.begin() + at);
    rover_ = at < holes_.size() ? holes_[at].from : -1;
    const Bytes left = hole.size() - need;
    if (left < std::max(footprint(1), is_.split_at) ||
        is_.fault == "never splits") {
      return hole;
    }
    const Bytes cut = is_.from_back ? hole.from + left : hole.from + need;
    const Span rest = is_.from_back ? Span{hole.from, cut} : Span{cut, hole.to};
    holes_.insert(holes_.begin() + (is_.keeps_place ? at : place_for(rest)),
                  rest);
    if (!is_.resumes_after) rover_ = rest.from;
    return is_.from_back ? Span{cut, hole.to} : Span{hole.from, cut};
  }

  size_t place_for(Span hole) const {
    return std::ranges::count_if(holes_, [&](Span other) {
      return is_.order == ListOptions::kOldest ||
             (is_.order == ListOptions::kRising && other.from < hole.from) ||
             (is_.order == ListOptions::kFalling && other.from > hole.from);
    });
  }

  size_t add_hole(Span hole) {
    const Span freed = hole;
    std::erase_if(holes_, [&](Span other) {
      const bool left = other.to == freed.from && is_.fault != "no merge left";
      if (left) hole.from = other.from;
      if (other.from == freed.to) hole.to = other.to;
      return left || other.from == freed.to;
    });
    const size_t at = place_for(hole);
    holes_.insert(holes_.begin() + at, hole);
    return at;
  }

  ListOptions is_;
  std::vector<Span> holes_;  // in the order of the search
  std::map<int64_t, Span> live_;
  Bytes size_ = 0;
  Bytes rover_ = -1;
};

}  // namespace judge::testing
