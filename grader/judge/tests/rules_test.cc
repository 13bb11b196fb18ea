// Each rule at its edge.

#include <doctest/doctest.h>

#include <sstream>

#include "grader/judge/judge.h"
#include "grader/judge/tests/list_allocator.h"

namespace judge::testing {
namespace {

// Such as "a 0 100 f 0".
std::vector<Call> calls(const std::string& text) {
  std::istringstream words(text);
  std::vector<Call> trace;
  char op = 0;
  for (Call call; words >> op >> call.id; trace.push_back(call)) {
    call.op = static_cast<Op>(op);
    if (call.op != Op::kFree) words >> call.size;
  }
  return trace;
}

// Such as "merge/merged@4".
std::string summary(const Judge& judge) {
  std::string text;
  for (const Finding& each : judge.findings()) {
    text.append(each.check).append("/").append(each.kind);
    text += "@" + std::to_string(each.moment.index);
  }
  return text;
}

const Terms kPlain = ListAllocator({}).terms();

std::string played(const ListOptions& options, const std::string& trace,
                   Shown* shown = nullptr) {
  ListAllocator allocator(options);
  const Terms terms = allocator.terms();
  Judge judge(terms, 0);
  for (const Call& call : calls(trace)) judge.see(call, allocator.make(call));
  if (shown != nullptr) *shown = judge.shown();
  return summary(judge);
}

std::string answered(const std::string& trace,
                     const std::vector<Answer>& answers) {
  Judge judge(kPlain, 0);
  auto answer = answers.begin();
  for (const Call& call : calls(trace)) judge.see(call, *answer++);
  return summary(judge);
}

TEST_CASE("a block that is one byte wrong") {
  const auto second = [](Answer answer) {
    return answered("a 0 100 a 1 100", {{16, 116}, answer});
  };
  CHECK(second({132, 232}) == "");
  CHECK(second({std::nullopt, 116}) == "blocks/null@1");
  CHECK(second({115, 300}) == "blocks/overlap@1");
  CHECK(second({132, 231}) == "blocks/outside@1");
  CHECK(second({-4096, 116}) == "blocks/outside@1");
  CHECK(second({132, 115}) == "blocks/cut off@1");
}

TEST_CASE("growth is a fault only if a hole fits") {
  const ListOptions lazy = {.fault = "no merge left"};
  CHECK(played(lazy, "a 0 100 a 1 100 f 0 f 1 a 2 216") == "merge/merged@4");
  CHECK(played(lazy, "a 0 100 a 1 100 f 0 f 1 a 2 217") == "");
  const ListOptions whole = {.fault = "never splits"};
  CHECK(played(whole, "a 0 328 f 0 a 1 200 a 2 112") == "split/remainder@3");
  CHECK(played(whole, "a 0 327 f 0 a 1 200 a 2 111") == "");
  CHECK(played({.fault = "skips exact fit"}, "a 0 9 f 0 a 1 9") ==
        "reuse/freed@2");
}

TEST_CASE("what a small growth leaves over must come back") {
  const std::string trace = "a 0 100 a 1 1 f 1 a 2 64";
  CHECK(answered(trace, {{16, 116}, {132, 276}, {{}, 276}, {132, 276}}) == "");
  CHECK(answered(trace, {{16, 116}, {132, 276}, {{}, 276}, {292, 436}}) ==
        "reuse/leftover@3");
}

TEST_CASE(
    "where footprints are not exact, a new neighbour may shorten a hole") {
  Terms terms = kPlain;
  terms.design.blur = 40;
  for (const auto& [neighbour, expected] :
       {std::pair(500, "reuse/freed@6"), std::pair(440, "")}) {
    const std::vector<Answer> answers = {
        {16, 1000}, {500, 1000},       {900, 1000}, {{}, 1000},
        {{}, 1000}, {neighbour, 1000}, {1016, 1500}};
    Judge judge(terms, 1000);
    auto answer = answers.begin();
    for (const Call& call :
         calls("a 0 400 a 1 300 a 2 8 f 0 f 1 a 3 330 a 4 400")) {
      judge.see(call, *answer++);
    }
    CHECK(summary(judge) == expected);
  }
}

TEST_CASE("first fit fails only when no order is left") {
  const std::string holes = "a 0 400 a 1 8 a 2 200 a 3 8 a 4 400 a 5 8 ";
  const ListOptions smallest = {.fault = "bf"};
  CHECK(played(smallest, holes + "f 0 f 2 f 4 a 6 100") ==
        "placement/choice@9");
  CHECK(played(smallest, holes + "f 0 f 4 f 2 a 6 100") == "");
}

TEST_CASE("next fit may not go back while a later hole fits") {
  const std::string trace =
      "a 0 8 a 1 200 a 2 8 a 3 200 a 4 8 a 5 400 a 6 8 a 7 200 a 8 8 "
      "f 1 f 3 f 5 f 7 a 9 400 a 10 200";
  CHECK(played({.policy = "nf"}, trace) == "");
  CHECK(played({.policy = "nf", .fault = "ff"}, trace) ==
        "placement/choice@14");
}

TEST_CASE("each check is seen to work only by its own evidence") {
  Shown shown;
  played({}, "a 0 500 a 1 500 f 0 f 1 a 2 500", &shown);
  CHECK((shown.reuse && !shown.split && !shown.merge && !shown.placement));
  played({}, "a 0 500 a 1 8 f 0 a 2 100 a 3 100", &shown);
  CHECK((shown.split && !shown.merge));
  played({}, "a 0 500 a 1 500 f 0 f 1 a 2 600", &shown);
  CHECK((shown.merge && !shown.split));
  played({}, "a 0 500 a 1 8 a 2 500 a 3 8 f 0 f 2 a 4 500", &shown);
  CHECK(shown.placement);
}

TEST_CASE("a statistic may be off by a constant, but not below zero") {
  const auto with_offset = [](uint64_t offset) {
    ListAllocator allocator({});
    Judge judge(kPlain, 0);
    for (const Call& call : calls("a 0 100 a 1 100 f 0")) {
      judge.see(call, allocator.make(call));
      Reading reading = allocator.read();
      reading.values[1] += offset;
      judge.see(reading, reading);
    }
    return summary(judge);
  };
  CHECK(with_offset(128) == "");
  CHECK(with_offset(129) == "accounting/value@0");
  CHECK(with_offset(-16) == "accounting/wrapped@0");
}

TEST_CASE("a block that realloc moved is free afterwards") {
  const std::string trace = "a 0 100 a 1 8 r 0 500 a 2 100";
  CHECK(answered(trace, {{16, 116}, {132, 140}, {156, 656}, {16, 656}}) == "");
  CHECK(answered(trace, {{16, 116}, {132, 140}, {156, 656}, {672, 772}}) ==
        "reuse/freed@3");
  CHECK(answered("a 0 100 a 1 8 r 0 500", {{16, 116}, {132, 140}, {16, 656}}) ==
        "blocks/overlap@2");
}

}  // namespace
}  // namespace judge::testing
