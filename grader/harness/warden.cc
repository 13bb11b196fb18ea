// Runs one job of untrusted code, and ends all of it when its first process
// ends, when it passes a limit, or when the grader is gone.
//
//   warden watch ORDERS -- COMMAND
//   warden watch ORDERS -- bwrap ... warden enter ORDERS -- COMMAND
//
// mallockit/confine/ writes the orders; docs/confinement.md gives the reasons.

#include <cstdlib>
#include <string_view>

#include "grader/harness/warden/job.h"
#include "grader/harness/warden/orders.h"

int main(int argc, char** argv) {
  if (argc < 2) return EXIT_FAILURE;
  const warden::Orders orders = warden::ReadOrders(argv + 2);
  const bool inside = std::string_view(argv[1]) == "enter";
  return inside ? warden::Preside(orders) : warden::Watch(orders);
}
