// The judge's terms and findings, as the runners and the grader pass them.
// mallockit/run/judgement.py is the other end.

#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "grader/harness/common/json.h"
#include "grader/harness/judging/words.h"
#include "grader/judge/judge.h"

namespace harness {

// None if the words are not terms that the judge can apply.
inline std::optional<judge::Terms> read_terms(Words words) {
  judge::Terms terms;
  terms.policy = words.word();
  terms.edition = words.word() == "classic" ? judge::Edition::kClassic
                                            : judge::Edition::kLargestFree;
  terms.split_threshold = words.number();
  judge::Design& design = terms.design;
  design.rounding = words.number();
  design.blur = words.number();
  design.metadata = words.number();
  design.most_header = words.number();
  design.grows_by_chunks = words.number() != 0;
  design.loses_leftover = words.number() != 0;
  design.footprints.resize(words.number<uint16_t>());
  for (judge::Bytes& footprint : design.footprints) footprint = words.number();
  if (!words.good() || !judge::Judge::can_judge(terms)) return std::nullopt;
  return terms;
}

inline std::string json(const JsonObject& object) { return object.text(); }

inline std::vector<std::string_view> names_of(judge::Situations situations) {
  std::vector<std::string_view> names;
  for (const std::string_view name : judge::kSituationNames) {
    if ((situations & 1U) != 0) names.push_back(name);
    situations >>= 1U;
  }
  return names;
}

inline std::vector<std::string_view> names_of(const judge::Shown& shown) {
  std::vector<std::string_view> names;
  if (shown.reuse) names.emplace_back("reuse");
  if (shown.split) names.emplace_back("split");
  if (shown.merge) names.emplace_back("merge");
  if (shown.placement) names.emplace_back("placement");
  if (shown.accounting) names.emplace_back("accounting");
  return names;
}

inline std::pair<judge::Bytes, judge::Bytes> ends_of(judge::Span span) {
  return {span.from, span.to};
}

inline JsonObject record_of(const judge::Finding& finding) {
  const judge::Call& call = finding.moment.call;
  const char op = static_cast<char>(call.op);
  return JsonObject()
      .add("check", finding.check)
      .add("kind", finding.kind)
      .add("index", finding.moment.index)
      .add("op", std::string_view(&op, 1))
      .add("id", call.id)
      .add("size", call.size)
      .add("facts", finding.facts)
      .add("situations", names_of(finding.situations));
}

inline JsonObject record_of(const judge::Placement::RuledOut& ruled_out) {
  return JsonObject()
      .add("order", ruled_out.order->name)
      .add("index", ruled_out.index)
      .add("address", ruled_out.address)
      .add("chosen", ends_of(ruled_out.chosen.sure))
      .add("passed_over", ends_of(ruled_out.passed_over));
}

// Everything that the judge has to say so far.
inline JsonObject judgement_of(const judge::Judge& judge) {
  std::vector<JsonObject> findings;
  for (const auto& each : judge.findings()) findings.push_back(record_of(each));
  std::vector<JsonObject> orders;
  for (const auto& each : judge.ruled_out()) orders.push_back(record_of(each));
  return JsonObject()
      .add("findings", findings)
      .add("ruled_out", orders)
      .add("shown", names_of(judge.shown()))
      .add("situations", names_of(judge.situations()));
}

}  // namespace harness
