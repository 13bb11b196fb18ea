// Seeded random designs and traces.

#include <doctest/doctest.h>

#include <random>
#include <set>

#include "grader/judge/judge.h"
#include "grader/judge/max_tree.h"
#include "grader/judge/tests/list_allocator.h"

namespace judge::testing {
namespace {

template <class Value>
Value one_of(std::mt19937& dice, std::initializer_list<Value> values) {
  return values.begin()[dice() % values.size()];
}

ListOptions random_design(std::mt19937& dice) {
  return {.policy = one_of(dice, {"ff", "bf", "wf", "nf"}),
          .order = static_cast<ListOptions::Order>(dice() % 4),
          .header = one_of<Bytes>(dice, {8, 16, 24, 64}),
          .rounding = one_of<Bytes>(dice, {1, 8, 16, 48}),
          .split_at = one_of<Bytes>(dice, {0, 128}),
          .chunk = one_of<Bytes>(dice, {0, 0, 4096}),
          .from_back = dice() % 2 == 0,
          .keeps_place = dice() % 2 == 0,
          .resumes_after = dice() % 2 == 0};
}

struct Verdict {
  std::set<std::string_view> failed;
  Shown shown;
};

Verdict play(const ListOptions& options, std::mt19937& dice, int64_t calls) {
  ListAllocator allocator(options);
  const Terms terms = allocator.terms();
  Judge judge(terms, 0);
  std::vector<int64_t> live;
  for (int64_t id = 0; id < calls; ++id) {
    Call call = {Op::kMalloc, id, 32 * (1 + dice() % 24)};
    if (!live.empty() && dice() % 10 < (id / 50 % 2 == 0 ? 3U : 7U)) {
      std::swap(live[dice() % live.size()], live.back());
      call = {Op::kFree, live.back()};
      live.pop_back();
    } else {
      live.push_back(id);
    }
    judge.see(call, allocator.make(call));
    judge.see(allocator.read(), allocator.read());
  }
  Verdict verdict = {{}, judge.shown()};
  for (const Finding& each : judge.findings())
    verdict.failed.insert(each.check);
  return verdict;
}

TEST_CASE("no legal design is accused, and each is seen to work") {
  for (unsigned seed = 0; seed < 400; ++seed) {
    CAPTURE(seed);
    std::mt19937 dice(seed);
    const auto [failed, shown] = play(random_design(dice), dice, 1500);
    CHECK(failed.empty());
    CHECK((shown.reuse && shown.split && shown.merge && shown.accounting));
    CHECK(shown.placement);
  }
}

TEST_CASE("a fault in any design is found") {
  const char* const faults[] = {"free does nothing", "never splits",
                                "no merge left", "omits headers"};
  for (unsigned seed = 0; seed < 200; ++seed) {
    CAPTURE(seed);
    std::mt19937 dice(seed);
    ListOptions options = random_design(dice);
    options.chunk = 0;
    options.fault = faults[seed % std::size(faults)];
    CHECK_FALSE(play(options, dice, 1500).failed.empty());
  }
}

TEST_CASE("no policy passes for another") {
  for (unsigned seed = 0; seed < 200; ++seed) {
    CAPTURE(seed);
    std::mt19937 dice(seed);
    ListOptions options = random_design(dice);
    options.fault = random_design(dice).policy;
    options.keeps_place = true;
    options.chunk = 0;
    // Random traces leave too few ages known to rule out all its orders.
    if (options.policy == "nf") continue;
    const auto failed = play(options, dice, 3000).failed;
    CHECK(failed.size() == (options.fault == options.policy ? 0 : 1));
    CHECK(failed.size() == failed.count("placement"));
  }
}

TEST_CASE("an allocator that never frees is credited with nothing") {
  std::mt19937 dice(1);
  const Shown shown =
      play({.chunk = 1 << 24, .fault = "free does nothing"}, dice, 1500).shown;
  CHECK_FALSE((shown.reuse || shown.split || shown.merge || shown.placement));
}

TEST_CASE("any answers at all are judged, since student code can forge them") {
  std::mt19937 dice(2);
  for (int round = 0; round < 4000; ++round) {
    Terms terms = ListAllocator(random_design(dice)).terms();
    terms.edition = one_of(dice, {Edition::kClassic, Edition::kLargestFree});
    terms.design.blur = one_of<Bytes>(dice, {0, 63});
    const auto number = [&] {
      return dice() % 100 == 0 ? one_of(dice, {INT64_MIN, INT64_MAX, -1L})
                               : static_cast<Bytes>(dice() % 20000);
    };
    Judge judge(terms, dice() % 2 == 0 ? 0 : number());
    const int64_t calls = 60;
    for (int64_t id = 0; id < calls; ++id) {
      const Op op = one_of(dice, {Op::kMalloc, Op::kFree, Op::kRealloc});
      const int64_t block = op == Op::kMalloc ? id : dice() % (id + 1);
      judge.see({op, block, dice() % 300},
                {number(), dice() % 8 == 0 ? 20400 + number() : 20400});
      const Reading reading = {{static_cast<uint64_t>(number()), 0}};
      judge.see(reading, reading);
    }
    CHECK(judge.findings().size() <= 6);
  }
}

TEST_CASE("the tree agrees with a plain search") {
  std::mt19937 dice(3);
  MaxTree tree;
  std::map<MaxTree::Key, int64_t> plain;
  const auto below = [&](int64_t end) {
    return static_cast<int64_t>(dice() % end);
  };
  for (int step = 0; step < 20000; ++step) {
    const MaxTree::Key key = {below(40), below(5)};
    if (plain.erase(key) == 1) {
      tree.erase(key);
    } else {
      tree.insert(key, plain[key] = 1 + below(100));
    }
    const int64_t rank = below(42) - 1;
    const int64_t least = below(105);
    const auto found = std::ranges::find_if(plain, [&](const auto& entry) {
      return entry.first.rank > rank && entry.second >= least;
    });
    REQUIRE(
        (tree.first_after(rank, least) ==
         (found == plain.end() ? std::nullopt : std::optional(found->first))));
  }
}

}  // namespace
}  // namespace judge::testing
