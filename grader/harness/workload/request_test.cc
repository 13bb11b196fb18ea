#include "grader/harness/workload/request.h"

#include <doctest/doctest.h>

namespace workload_runner {
namespace {

const std::vector<std::string> kWords = {
    "lib.so", "get", "put", "",    "",  "start", "alternating-sets",
    "4",      "16",  "32",  "100", "0", "",      "3",
    "300",    "5",   "77",  "none"};

bool is_read_with(size_t place, const std::string& word) {
  std::vector<std::string> words = kWords;
  words[place] = word;
  return read_request(words).has_value();
}

TEST_CASE("a request is read whole") {
  const Request request = read_request(kWords).value_or(Request());
  CHECK(request.names.free == "put");
  CHECK(request.names.init == "start");
  CHECK(request.parameters.iterations == 3);
  CHECK(request.call_seconds == 5);
  CHECK(request.choice == 77);
  CHECK_FALSE(request.terms.has_value());
  CHECK(is_read_with(17, "bf classic 128 1 0 16 16 0 0 1 17"));
}

TEST_CASE("a request that cannot be run is refused") {
  CHECK_FALSE(read_request({"lib.so"}).has_value());
  CHECK_FALSE(is_read_with(6, "zigzag"));
  CHECK_FALSE(is_read_with(6, "trace"));
  CHECK_FALSE(is_read_with(7, "17"));
  CHECK_FALSE(is_read_with(10, "4294967296"));
  CHECK_FALSE(is_read_with(13, "3x"));
  CHECK_FALSE(is_read_with(17, "bf classic"));
}

}  // namespace
}  // namespace workload_runner
