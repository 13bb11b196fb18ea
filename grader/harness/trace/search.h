// Plays thousands of random traces in haste, and keeps some that look wrong. It
// accuses nobody: the grader plays each of those again, with every care.

#pragma once

#include <map>
#include <span>
#include <string_view>
#include <vector>

#include "grader/harness/trace/played.h"
#include "grader/harness/trace/random_traces.h"
#include "grader/harness/trace/supervisor.h"
#include "grader/judge/judge.h"

namespace trace_runner {

class Search {
 public:
  struct Suspect {
    Trace trace;
    bool with_statistics;
  };

  Search(Supervisor& supervisor, const Log& log, const judge::Terms& terms)
      : supervisor_(supervisor), log_(log), terms_(terms) {}

  void run(uint64_t seed, bool has_statistics, Op extra) {
    RandomTraces random(seed, terms_.design, extra);
    for (const Diet& diet : kDiets) {
      kept_.clear();
      restarts_ = hangs_ = 0;
      for (const Shape& shape : kShapes) {
        std::vector<Trace> traces(shape.traces);
        for (Trace& trace : traces) trace = random.next(diet, shape);
        // A statistic may walk the whole heap, so a long trace asks less often.
        const uint64_t stride = has_statistics ? 1 + shape.most_live / 20 : 0;
        const size_t with_statistics = (traces.size() + 2) / 3;
        play(std::span(traces).first(with_statistics), stride);
        play(std::span(traces).subspan(with_statistics), 0);
      }
    }
  }

  const std::vector<Suspect>& suspects() const { return suspects_; }
  const judge::Shown& shown() const { return shown_; }  // by the sound traces
  uint64_t calls() const { return calls_; }

 private:
  // These three count for each diet.
  static constexpr int kMostKept = 4;  // for each check
  static constexpr int kMostRestarts = 24;
  static constexpr int kMostHangs = 1;
  static constexpr int64_t kHangMs = 20;
  static constexpr double kMostSeconds = 5;

  void play(std::span<const Trace> traces, uint64_t stride) {
    while (!traces.empty() && restarts_ < kMostRestarts &&
           hangs_ < kMostHangs && seconds_ < kMostSeconds) {
      const PlayEnding ending = supervisor_.play(
          traces, {.statistics = stride, .hasty = true, .limit_ms = kHangMs});
      seconds_ += ending.busy_seconds;
      hangs_ += ending.hung ? 1 : 0;
      traces = traces.subspan(judge_all(traces, stride));
      restarts_ += traces.empty() ? 0 : 1;
    }
  }

  // Returns how many were begun: at least one.
  size_t judge_all(std::span<const Trace> traces, uint64_t stride) {
    const Progress progress = log_.progress;
    const bool ended_badly =
        progress.phase != kFinished || progress.damage.kind != Damage::kNone;
    size_t begun = 0;
    for (uint64_t place = 0; begun < traces.size();) {
      const Played played(traces[begun++], log_, place, stride);
      place += played.trace.size() + 1;
      const bool is_last = progress.steps <= place;
      judge::Judge judge(terms_, played.first_heap_size());
      played.tell(judge, is_last && progress.phase != kFinished);
      calls_ += played.calls_returned();
      if (is_last && ended_badly) {
        keep("blocks", played);
      } else if (!judge.findings().empty()) {
        keep(judge.findings().back().check, played);
      } else {
        shown_ |= judge.shown();
      }
      if (is_last) break;
    }
    return begun;
  }

  void keep(std::string_view check, const Played& played) {
    if (++kept_[check] > kMostKept) return;
    suspects_.push_back({played.trace, played.stride > 0});
  }

  Supervisor& supervisor_;
  const Log& log_;
  const judge::Terms& terms_;
  std::vector<Suspect> suspects_;
  judge::Shown shown_;
  std::map<std::string_view, int> kept_;
  int restarts_ = 0;
  int hangs_ = 0;
  double seconds_ = 0;
  uint64_t calls_ = 0;
};

}  // namespace trace_runner
