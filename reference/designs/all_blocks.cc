// One list of every block, with a flag. Both malloc and free step over the
// allocated blocks.

#include "allocator.h"
#include "block_lists.h"
#include "interface.h"

namespace designs {
namespace {

constinit Allocator<EveryBlock, SplitFront, MergeBothSides, OneSbrk> heap;
static_assert(sizeof(decltype(heap)::Block) == 24);

}  // namespace
}  // namespace designs

EXPORT_ALLOCATOR(designs::heap)
