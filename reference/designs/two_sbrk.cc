// One sbrk for the header and one for the payload. Its fault: the statistics
// count payloads only, which flatters its fragmentation.

#include "allocator.h"
#include "hole_lists.h"
#include "interface.h"

namespace designs {
namespace {

constinit Allocator<SinglyLinkedByAddress, SplitFront, MergeBothSides, TwoSbrks,
                    Headers::kLeftOut>
    heap;
static_assert(sizeof(decltype(heap)::Block) == 24);

}  // namespace
}  // namespace designs

EXPORT_ALLOCATOR(designs::heap)
