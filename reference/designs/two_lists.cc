// A list of every block, for merging, and an unordered list of the holes, for
// searching. Free takes constant time, at the price of a large header.

#include "allocator.h"
#include "block_lists.h"
#include "interface.h"

namespace designs {
namespace {

constinit Allocator<EveryBlockAndHoles, SplitFront, MergeBothSides, OneSbrk>
    heap;
static_assert(sizeof(decltype(heap)::Block) == 48);

}  // namespace
}  // namespace designs

EXPORT_ALLOCATOR(designs::heap)
