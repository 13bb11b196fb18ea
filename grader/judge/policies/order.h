// A placement policy is a choice of orders: the allocator must take the first
// hole that fits, in one of them.

#pragma once

#include <span>
#include <string_view>

#include "grader/judge/call.h"
#include "grader/judge/hole.h"

namespace judge {

// What is known of one of the allocator's holes.
struct Place {
  Span sure;  // it covers at least this
  Span gap;   // and at most this: the space between two live blocks
  Age age;
};

// Where a hole can come in an order. Lower is earlier.
struct Rank {
  int64_t earliest;
  int64_t latest;
};

struct Order {
  std::string_view name;
  Rank (*rank)(const Place&);
};

struct Policy {
  std::string_view id;
  std::span<const Order> orders;
  // Whether a search starts where the last one ended, and wraps around.
  bool resumes = false;
};

}  // namespace judge
