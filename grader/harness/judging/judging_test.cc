#include "grader/harness/judging/judging.h"

#include <doctest/doctest.h>

namespace harness {
namespace {

std::optional<judge::Terms> terms_of(const std::string& policy,
                                     const std::string& table = "2 32 48") {
  return read_terms(Words(policy + " classic 128 1 0 16 16 0 0 " + table));
}

TEST_CASE("terms are read whole") {
  const judge::Terms terms = terms_of("bf").value_or(judge::Terms());
  CHECK(terms.policy == "bf");
  CHECK(terms.design.least(1) == 32);
  CHECK(terms.design.least(10) == 56);
}

TEST_CASE("a policy without a rule is refused, not judged as another") {
  CHECK_FALSE(terms_of("buddy").has_value());
}

TEST_CASE("a table that is cut short or empty is refused") {
  CHECK_FALSE(terms_of("ff", "3 32 48").has_value());
  CHECK_FALSE(terms_of("ff", "0").has_value());
  CHECK_FALSE(terms_of("ff", "1 3x").has_value());
}

TEST_CASE("a judgement names the call, the facts and the situations") {
  const judge::Terms terms;
  judge::Judge judge(terms, 0);
  judge.see({judge::Op::kMalloc, 7, 8}, {std::nullopt, 0});
  CHECK(judgement_of(judge).text().find(
            R"("kind":"null","index":0,"op":"a","id":7,"size":8,)"
            R"("facts":[["heap_size",0]],"situations":["tiny request"])") !=
        std::string::npos);
}

}  // namespace
}  // namespace harness
