// What the grader asks of the workload runner, on its command line.

#pragma once

#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "alloc_policy_tests/workloads.h"
#include "grader/harness/judging/judging.h"

namespace workload_runner {

// A function that the assignment does not have is an empty word, as is TRACE
// for any other pattern.
inline constexpr char kUsage[] =
    "usage: workload_runner LIBRARY MALLOC FREE REALLOC CALLOC INIT PATTERN "
    "MIN_CHUNKS MAX_CHUNKS CHUNK_BYTES ITEMS SEED TRACE ITERATIONS SECONDS "
    "CALL_SECONDS CHOICE TERMS [STATISTIC STATISTIC]\n";

struct Request {
  using Trace = std::vector<workloads::TraceCall>;

  std::string library;
  struct {
    std::string malloc, free, realloc, calloc, init;
  } names;
  std::shared_ptr<const Trace> trace;  // which the parameters point into
  workloads::Parameters parameters{};
  double limit_seconds = 0;
  double call_seconds = 0;  // a call that takes longer has hung
  uint32_t choice = 0;      // the seed that chooses the iterations to record
  std::optional<judge::Terms> terms;    // "none" to judge only `blocks`
  std::vector<std::string> statistics;  // two function names, or none
};

// Reads a whole number of at most 32 bits, so that products cannot overflow.
inline bool read_number(const std::string& word, auto& number) {
  const char* const end = word.data() + word.size();
  uint32_t value = 0;
  const auto [stop, error] = std::from_chars(word.data(), end, value);
  number = value;
  return stop == end && error == std::errc();
}

inline Request::Trace trace_in(const std::string& path) {
  FILE* const file = std::fopen(path.c_str(), "re");
  if (file == nullptr) return {};
  auto trace = workloads::read_trace(file);
  std::fclose(file);
  return std::move(trace).value_or(Request::Trace());
}

inline std::optional<Request> read_request(
    const std::vector<std::string>& words) {
  if (words.size() != 18 && words.size() != 20) return std::nullopt;
  auto word = words.begin();
  Request request;
  request.library = *word++;
  request.names = {*word++, *word++, *word++, *word++, *word++};
  const auto pattern = workloads::pattern_named(*word++);
  workloads::Parameters& parameters = request.parameters;
  if (!pattern || !read_number(*word++, parameters.min_chunks) ||
      !read_number(*word++, parameters.max_chunks) ||
      !read_number(*word++, parameters.chunk_bytes) ||
      !read_number(*word++, parameters.items) ||
      !read_number(*word++, parameters.seed)) {
    return std::nullopt;
  }
  parameters.pattern = *pattern;
  request.trace = std::make_shared<Request::Trace>(trace_in(*word++));
  parameters.trace = *request.trace;
  if (!read_number(*word++, parameters.iterations)) return std::nullopt;
  request.limit_seconds = std::strtod(word++->c_str(), nullptr);
  request.call_seconds = std::strtod(word++->c_str(), nullptr);
  if (!read_number(*word++, request.choice)) return std::nullopt;
  request.terms = harness::read_terms(harness::Words(*word));
  if (!request.terms && *word != "none") return std::nullopt;
  request.statistics.assign(word + 1, words.end());
  const bool sound = parameters.valid() && request.limit_seconds > 0;
  return sound ? std::optional(request) : std::nullopt;
}

}  // namespace workload_runner
