// The small workload: blocks of 128 to 512 bytes.

#include "alloc_policy_tests/stand_alone.h"

int main(int argc, char** argv) {
  return workloads::stand_alone(workloads::kSmall, /*with_sizes=*/true, argc,
                                argv);
}
