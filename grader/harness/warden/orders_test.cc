#include "grader/harness/warden/orders.h"

#include <doctest/doctest.h>

#include <string>
#include <vector>

namespace warden {
namespace {

TEST_CASE("orders end where the command starts") {
  std::vector<std::string> words{
      "memory_mb", "64",   "cpu_seconds", "1.5",       "read",
      "/a",        "read", "/b",          "seccomp",   "1",
      "--",        "ls",   "core",        "memory_mb", "1"};
  std::vector<char*> arguments(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();

  const Orders orders = ReadOrders(arguments.data());
  CHECK(orders.memory_mb == 64);
  CHECK(orders.cpu_seconds == 1.5);
  CHECK(orders.readable.size() == 2);
  CHECK(orders.seccomp);
  CHECK_FALSE(orders.landlock);
  CHECK(orders.core == -1);
  CHECK(std::string(orders.command[0]) == "ls");
}

}  // namespace
}  // namespace warden
