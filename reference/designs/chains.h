// Linked lists that run through block headers.

#ifndef REFERENCE_DESIGNS_CHAINS_H_
#define REFERENCE_DESIGNS_CHAINS_H_

#include "block.h"

namespace designs {

// Singly linked, in address order. Block has a `next`.
template <class Block>
class Chain {
 public:
  Place<Block> first() { return after(&head_); }
  static Place<Block> after(Block* block) { return {block->next, block}; }

  // The last block below `block`, or the head, which has no size.
  Block* find_below(const Block* block) {
    Block* below = &head_;
    while (below->next != nullptr && below->next < block) below = below->next;
    return below;
  }

  static Place<Block> link_after(Block* before, Block* block) {
    block->next = before->next;
    before->next = block;
    return {block, before};
  }
  static void unlink(Place<Block> place) {
    place.before->next = place.hole->next;
  }

 private:
  Block head_{};
};

template <class Block>
struct Links {
  Block* next;
  Block* previous;
};

// Doubly linked and circular, through a sentinel that has no size.
template <class Block, Links<Block> Block::*kLinks = &Block::links>
class Ring {
 public:
  constexpr Ring() { sentinel_.*kLinks = {&sentinel_, &sentinel_}; }

  Block* sentinel() { return &sentinel_; }
  Block* last() { return before(&sentinel_); }
  static Block* before(Block* block) { return (block->*kLinks).previous; }

  Place<Block> first() { return after(&sentinel_); }
  Place<Block> after(Block* block) {
    Block* next = (block->*kLinks).next;
    return {next == &sentinel_ ? nullptr : next};
  }

  static Place<Block> link_after(Block* before, Block* block) {
    Block* next = (before->*kLinks).next;
    block->*kLinks = {next, before};
    (before->*kLinks).next = block;
    (next->*kLinks).previous = block;
    return {block};
  }
  static void unlink(Block* block) {
    const auto [next, previous] = block->*kLinks;
    (previous->*kLinks).next = next;
    (next->*kLinks).previous = previous;
  }

 private:
  Block sentinel_{};
};

}  // namespace designs

#endif  // REFERENCE_DESIGNS_CHAINS_H_
