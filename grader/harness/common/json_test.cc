#include "grader/harness/common/json.h"

#include <doctest/doctest.h>

#include <cstdint>
#include <map>

namespace harness {
namespace {

TEST_CASE("no text can end its string or its line") {
  CHECK(json("a\"b\\c\n\xff") == "\"a\\\"b\\\\c??\"");
}

TEST_CASE("an object holds each kind of value") {
  const std::map<int, int> counts{{1, 2}, {3, 4}};
  const std::string text = JsonObject()
                               .add("word", "ok")
                               .add("truth", true)
                               .add("largest", UINT64_MAX)
                               .add("counts", counts)
                               .text();
  CHECK(text == R"({"word":"ok","truth":true,"largest":18446744073709551615,)"
                R"("counts":[[1,2],[3,4]]})");
}

}  // namespace
}  // namespace harness
