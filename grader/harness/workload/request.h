// What the grader asks of the workload runner, on its command line.

#pragma once

#include <charconv>
#include <cstdlib>
#include <optional>
#include <string>
#include <vector>

#include "alloc_policy_tests/workloads.h"
#include "grader/harness/judging/judging.h"

namespace workload_runner {

inline constexpr char kUsage[] =
    "usage: workload_runner LIBRARY MALLOC FREE PATTERN MIN_CHUNKS MAX_CHUNKS "
    "ITEMS SEED ITERATIONS SECONDS CALL_SECONDS CHOICE TERMS "
    " [STATISTIC STATISTIC]\n";

struct Request {
  std::string library;
  std::string allocate;  // the functions' names
  std::string release;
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

inline std::optional<Request> read_request(
    const std::vector<std::string>& words) {
  if (words.size() != 13 && words.size() != 15) return std::nullopt;
  const auto pattern = workloads::pattern_named(words[3]);
  if (!pattern) return std::nullopt;
  Request request;
  request.library = words[0];
  request.allocate = words[1];
  request.release = words[2];
  request.limit_seconds = std::strtod(words[9].c_str(), nullptr);
  request.call_seconds = std::strtod(words[10].c_str(), nullptr);
  request.terms = harness::read_terms(harness::Words(words[12]));
  if (!request.terms && words[12] != "none") return std::nullopt;
  request.statistics.assign(words.begin() + 13, words.end());
  workloads::Parameters& parameters = request.parameters;
  parameters.pattern = *pattern;
  const bool sound = read_number(words[4], parameters.min_chunks) &&
                     read_number(words[5], parameters.max_chunks) &&
                     read_number(words[6], parameters.items) &&
                     read_number(words[7], parameters.seed) &&
                     read_number(words[8], parameters.iterations) &&
                     read_number(words[11], request.choice) &&
                     parameters.valid() && request.limit_seconds > 0;
  return sound ? std::optional(request) : std::nullopt;
}

}  // namespace workload_runner
