#include "grader/harness/common/proc.h"

#include <doctest/doctest.h>
#include <sys/prctl.h>

namespace harness {
namespace {

TEST_CASE("a process cannot fake its state with its name") {
  constexpr int kParent = 2;
  prctl(PR_SET_NAME, "a) S 1 (b");
  CHECK(state_of(getpid()) == 'R');
  CHECK(ProcFields(getpid(), "stat").number(kParent) == getppid());
}

TEST_CASE("a file that cannot be read has empty fields") {
  const ProcFields fields(getpid(), "no such file");
  CHECK(fields.empty());
  CHECK(fields.number(3) == 0);
}

}  // namespace
}  // namespace harness
