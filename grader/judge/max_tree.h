// A sorted set in which each key has a value. It finds the first key whose
// value is large enough, in O(log n).
//
// It is a treap: a search tree by key that is also a heap by random priority,
// which keeps it balanced. Each node knows the largest value below it.

#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace judge {

class MaxTree {
 public:
  struct Key {
    int64_t rank;
    int64_t tie;

    // NOLINTNEXTLINE(modernize-use-nullptr): it takes the ordering's 0 for one.
    auto operator<=>(const Key&) const = default;
  };

  // The key must be new, and the value above zero.
  void insert(Key key, int64_t value) {
    Link fresh = unused_;
    if (fresh == kNone) {
      fresh = static_cast<Link>(nodes_.size());
      nodes_.emplace_back();
    } else {
      unused_ = nodes_[fresh].left;
    }
    dice_ = dice_ * 6364136223846793005U + 1;
    const auto priority = static_cast<uint32_t>(dice_ >> 32);
    nodes_[fresh] = {key, value, value, priority};

    Link* link = &root_;
    while (*link != kNone && nodes_[*link].priority >= priority) {
      Node& node = nodes_[*link];
      node.largest = std::max(node.largest, value);
      link = &toward(key, node);
    }
    split(*link, key, nodes_[fresh].left, nodes_[fresh].right);
    *link = updated(fresh);
  }

  void erase(Key key) {
    path_.clear();
    Link* link = &root_;
    while (*link != kNone && nodes_[*link].key != key) {
      path_.push_back(*link);
      link = &toward(key, nodes_[*link]);
    }
    if (*link == kNone) return;
    Node& gone = nodes_[*link];
    const Link rest = joined(gone.left, gone.right);
    gone.left = std::exchange(unused_, *link);
    *link = rest;
    // Only those above it whose largest value it was can change.
    for (; !path_.empty(); path_.pop_back()) {
      if (nodes_[path_.back()].largest > gone.value) break;
      updated(path_.back());
    }
  }

  // Zero if the tree is empty.
  int64_t largest() const { return nodes_[root_].largest; }

  // Of the keys with a rank above `rank` and a value of at least `least`.
  std::optional<Key> first_after(int64_t rank, int64_t least) const {
    const Link found = search(root_, rank, std::max<int64_t>(least, 1));
    return found == kNone ? std::nullopt : std::optional(nodes_[found].key);
  }

 private:
  using Link = uint32_t;  // a place in nodes_
  static constexpr Link kNone = 0;

  struct Node {
    Key key = {};
    int64_t value = 0;
    int64_t largest = 0;
    uint32_t priority = 0;
    Link left = kNone;
    Link right = kNone;
  };

  // Without a branch, which the processor would guess wrong half the time.
  static Link& toward(Key key, Node& node) {
    Link* const sides[] = {&node.right, &node.left};
    const bool tie_is_less = key.tie < node.key.tie;
    return *sides[key.rank < node.key.rank + int64_t{tie_is_less}];
  }

  Link updated(Link link) {
    Node& node = nodes_[link];
    node.largest = std::max(
        {node.value, nodes_[node.left].largest, nodes_[node.right].largest});
    return link;
  }

  void split(Link link, Key key, Link& below, Link& above) {
    if (link == kNone) {
      below = above = kNone;
      return;
    }
    Node& node = nodes_[link];
    if (node.key < key) {
      split(node.right, key, node.right, above);
      below = updated(link);
    } else {
      split(node.left, key, below, node.left);
      above = updated(link);
    }
  }

  Link joined(Link below, Link above) {
    if (below == kNone || above == kNone) return below == kNone ? above : below;
    if (nodes_[below].priority >= nodes_[above].priority) {
      nodes_[below].right = joined(nodes_[below].right, above);
      return updated(below);
    }
    nodes_[above].left = joined(below, nodes_[above].left);
    return updated(above);
  }

  Link search(Link link, int64_t rank, int64_t least) const {
    while (nodes_[link].largest >= least) {
      const Node& node = nodes_[link];
      if (node.key.rank > rank) {
        const Link earlier = search(node.left, rank, least);
        if (earlier != kNone) return earlier;
        if (node.value >= least) return link;
      }
      link = node.right;
    }
    return kNone;
  }

  std::vector<Node> nodes_{1};  // the first stands for "none"
  Link root_ = kNone;
  Link unused_ = kNone;  // a list, through `left`
  uint64_t dice_ = 1;
  std::vector<Link> path_;  // for erase, which need not allocate it
};

}  // namespace judge
