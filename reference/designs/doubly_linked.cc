// The holes, doubly linked in address order. Free still has to search for its
// place, so the second link buys no speed.

#include "allocator.h"
#include "hole_lists.h"
#include "interface.h"

namespace designs {
namespace {

constinit Allocator<DoublyLinkedByAddress, SplitFront, MergeBothSides, OneSbrk>
    heap;
static_assert(sizeof(decltype(heap)::Block) == 32);

}  // namespace
}  // namespace designs

EXPORT_ALLOCATOR(designs::heap)
