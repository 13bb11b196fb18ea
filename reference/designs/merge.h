// Ways to merge a block that has just been freed.

#ifndef REFERENCE_DESIGNS_MERGE_H_
#define REFERENCE_DESIGNS_MERGE_H_

#include "block.h"

namespace designs {

struct MergeRight {
  template <class List, class Block>
  static void merge(List& list, Place<Block> place) {
    const Place<Block> above = list.above(place);
    if (above.hole != end_of(place.hole)) return;
    list.erase(above);
    place.hole->size += above.size();
  }
};

struct MergeBothSides {
  template <class List, class Block>
  static void merge(List& list, Place<Block> place) {
    MergeRight::merge(list, place);
    Block* below = list.below(place);
    if (below == nullptr || end_of(below) != place.hole) return;
    list.erase(place);
    below->size += place.size();
  }
};

}  // namespace designs

#endif  // REFERENCE_DESIGNS_MERGE_H_
