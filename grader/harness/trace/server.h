// The grader's requests and the runner's answers: a line of words each way, and
// a line of JSON back. mallockit/run/trace_runner.py is the other end.
//
//   terms TERMS...
//   play STATISTICS FRESH LIMIT_MS HOLES COUNT {OP ID SIZE}...
//   count STATISTICS FRESH...
//   watch DETAIL_FROM STATISTICS FRESH...
//   search SEED STATISTICS OP
//
// `count` is `play` for an instrumented library, whose events are counted to
// end an endless call early. `watch` also gives their journal.

#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "grader/harness/common/json.h"
#include "grader/harness/judging/judging.h"
#include "grader/harness/trace/log.h"
#include "grader/harness/trace/played.h"
#include "grader/harness/trace/search.h"
#include "grader/harness/trace/supervisor.h"

namespace trace_runner {

// JSON as it stands.
struct Written {
  std::string text;
};
inline std::string json(const Written& written) { return written.text; }

class Server {
 public:
  Server(const Names& names, Log& log) : log_(log), supervisor_(names, log) {}

  harness::JsonObject answer(harness::Words words) {
    const std::string_view command = words.word();
    if (command == "play") return play(words, {});
    if (command == "count") return play(words, {true, /*counts_only=*/true});
    if (command == "watch") {
      const auto detail_from = words.number<uint64_t>();
      return watched(words, {.on = true, .detail_from = detail_from});
    }
    if (command == "search") return search(words);
    const auto terms = harness::read_terms(words);
    if (command != "terms" || !terms) return error("no rule for these terms");
    terms_ = *terms;
    return {};
  }

 private:
  using JsonObject = harness::JsonObject;

  static JsonObject error(const char* text) {
    return JsonObject().add("error", text);
  }

  JsonObject watched(harness::Words& words, watch::Orders orders) {
    log_.journal.count = 0;
    JsonObject answer = play(words, orders);
    if (log_.request.fresh)
      answer.add("prints", watch::prints_in(log_.journal));
    return answer.add("base", log_.journal.library_base)
        .add("events", log_.journal.numbers());
  }

  JsonObject play(harness::Words& words, watch::Orders orders) {
    Request request = {.watch = orders};
    request.statistics = words.number<uint64_t>();
    request.fresh = words.number() != 0;
    request.limit_ms = words.number();
    const bool wants_holes = words.number() != 0;
    Trace trace(std::min(words.number<uint64_t>(), kMostCalls));
    for (Call& call : trace) {
      call = {static_cast<Op>(words.letter()), words.number(),
              words.number<uint64_t>()};
    }
    if (!words.good() || trace.size() == kMostCalls)
      return error("a bad trace");

    const PlayEnding ending = supervisor_.play({&trace, 1}, request);
    const Played played(trace, log_, 0, request.statistics);
    judge::Judge judge(terms_, played.first_heap_size());
    played.tell(judge, log_.progress.phase != kFinished);
    JsonObject answer = harness::judgement_of(judge);
    add_steps(answer, played);
    add_ending(answer, ending, log_.progress);
    std::vector<std::pair<int64_t, int64_t>> holes;
    if (wants_holes) {
      for (const auto& hole : judge.holes())
        holes.push_back(harness::ends_of(hole.span));
    }
    return answer.add("holes", holes);
  }

  // A break is given once, with the number of steps for which it stays.
  static void add_steps(JsonObject& answer, const Played& played) {
    std::string addresses = "[";
    std::vector<std::pair<int64_t, int64_t>> breaks = {
        {played.first_heap_size(), 1}};
    for (const Step& step : played.steps.last(played.calls_returned())) {
      if (addresses.size() > 1) addresses += ',';
      addresses +=
          step.gave_pointer != 0 ? std::to_string(step.address) : "null";
      if (step.heap_size != breaks.back().first)
        breaks.emplace_back(step.heap_size, 0);
      ++breaks.back().second;
    }
    answer.add("addresses", Written{addresses + ']'}).add("breaks", breaks);
    answer.add("steps", played.steps.size());
    if (played.stride == 1) {  // the statistics after the last call
      const uint64_t last = readings_place(0, played.calls_returned(), 1);
      answer.add("reading", played.log.readings[last][0].values);
    }
  }

  static void add_ending(JsonObject& answer, const PlayEnding& ending,
                         const Progress progress) {
    using harness::ChildEvent;
    const int frames = std::clamp(progress.frame_count, 0, kMostFrames);
    const auto [kind, code] = ending.event;
    answer.add("frames", std::span(progress.frames, frames))
        .add("output", std::vector<unsigned char>(ending.output.begin(),
                                                  ending.output.end()))
        .add("phase", int{progress.phase})
        .add("hung", ending.hung)
        .add("signal", kind == ChildEvent::kKilled ? code : 0)
        .add("exit", kind == ChildEvent::kExited ? code : 0)
        .add("damage", progress.damage.kind)
        .add("damaged_call", std::max<int64_t>(progress.damage.made_by, 0) - 1)
        .add("damaged_offset", progress.damage.offset)
        .add("busy_seconds", ending.busy_seconds);
  }

  JsonObject search(harness::Words& words) {
    const auto seed = words.number<uint64_t>();
    const bool has_statistics = words.number() != 0;
    const auto extra = static_cast<Op>(words.letter());
    if (!words.good()) return error("a bad search");

    Search search(supervisor_, log_, terms_);
    search.run(seed, has_statistics, extra);
    std::vector<JsonObject> suspects;
    for (const auto& [trace, with_statistics] : search.suspects()) {
      std::string ops;
      std::vector<std::pair<int64_t, uint64_t>> numbers;
      for (const Call& call : trace) {
        ops += static_cast<char>(call.op);
        numbers.emplace_back(call.id, call.size);
      }
      suspects.push_back(JsonObject()
                             .add("ops", ops)
                             .add("numbers", numbers)
                             .add("statistics", with_statistics));
    }
    return JsonObject()
        .add("suspects", suspects)
        .add("calls", search.calls())
        .add("shown", harness::names_of(search.shown()));
  }

  Log& log_;
  Supervisor supervisor_;
  judge::Terms terms_;
};

}  // namespace trace_runner
