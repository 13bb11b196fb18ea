// The equal workload: blocks of 128 bytes.

#include "alloc_policy_tests/stand_alone.h"

int main(int argc, char** argv) {
  return workloads::stand_alone(workloads::kEqual, /*with_sizes=*/false, argc,
                                argv);
}
