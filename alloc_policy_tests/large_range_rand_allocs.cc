// The large workload: blocks of 32 bytes to 64 KB.

#include "alloc_policy_tests/stand_alone.h"

int main(int argc, char** argv) {
  return workloads::stand_alone(workloads::kLarge, /*with_sizes=*/false, argc,
                                argv);
}
