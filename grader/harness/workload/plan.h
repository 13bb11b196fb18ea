// Where a run stops, so that its record can be taken with the clock stopped.

#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <random>
#include <set>
#include <vector>

#include "alloc_policy_tests/workloads.h"

namespace workload_runner {

// A stop leaves the caches cold for the timed calls after it, so a short run
// has fewer.
inline size_t samples_in(size_t iterations) {
  return std::clamp<size_t>(iterations, 20, 50);
}

inline size_t shares_of(size_t iterations) {
  return std::clamp<size_t>(iterations / 20, 5, 20);
}

// Before student code is loaded, the child runs this many stretches with no
// call in them, to show what pausing and resuming cost.
inline constexpr size_t kRehearsals = 15;

// The child pauses twice at a stop: on arrival, which stops the clock, and once
// it has put its record on the board. The stop at step 0 ends the set-up.
struct Stop {
  size_t step = 0;
  bool recorded = false;    // the calls that lead here
  bool sampled = false;     // for the plots
  bool statistics = false;  // are read and judged here, whatever that costs
};

// The first, the last, the one with the reading, and one by the seed from each
// equal share of the run.
inline std::set<size_t> chosen_iterations(const workloads::Workload& workload,
                                          uint32_t seed) {
  const size_t steps = workload.steps_per_iteration();
  const size_t count = workload.last_step() / steps;
  std::set<size_t> chosen{0, (workload.reading_step() - 1) / steps, count - 1};
  std::mt19937 random(seed);
  const size_t share = (count + shares_of(count) - 1) / shares_of(count);
  for (size_t first = 0; first < count; first += share) {
    chosen.insert(first + random() % std::min(share, count - first));
  }
  return chosen;
}

// A recorded stretch lies within one iteration, because a later one writes over
// its answers. Only a workload that repeats can have iterations left out.
inline std::vector<Stop> plan_stops(const workloads::Workload& workload,
                                    uint32_t seed) {
  const size_t steps = workload.steps_per_iteration();
  const size_t last = workload.last_step();
  std::map<size_t, Stop> at{{0, {.recorded = true}}};
  if (workload.repeats()) {
    // Each is sampled where the reading is taken, so that samples compare.
    const size_t into_iteration = (workload.reading_step() - 1) % steps + 1;
    for (const size_t iteration : chosen_iterations(workload, seed)) {
      const size_t start = iteration * steps;
      at.try_emplace(start);
      at[start + steps].recorded = true;
      at[start + into_iteration] = {.recorded = true, .sampled = true};
    }
  } else {
    for (size_t end = steps; end <= last; end += steps) at[end].recorded = true;
    const size_t samples = samples_in(last / steps);
    for (size_t sample = 0; sample <= samples; ++sample) {
      at[last * sample / samples] = {.recorded = true, .sampled = true};
    }
  }
  at[workload.reading_step()].statistics = at[last].statistics = true;

  std::vector<Stop> stops;
  for (auto& [step, stop] : at) {
    stop.step = step;
    stops.push_back(stop);
  }
  return stops;
}

}  // namespace workload_runner
