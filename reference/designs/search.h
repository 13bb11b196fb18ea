// The two policies, over any list that has first() and next(place).

#ifndef REFERENCE_DESIGNS_SEARCH_H_
#define REFERENCE_DESIGNS_SEARCH_H_

#include <cstddef>

namespace designs {

enum class Fit { kFirst, kBest };

// Among equal holes, best fit takes the first that it meets.
template <Fit kFit, class List>
auto search(List& list, size_t size) {
  decltype(list.first()) best{};
  for (auto place = list.first(); place; place = list.next(place)) {
    if (place.size() < size) continue;
    if (kFit == Fit::kFirst || place.size() == size) return place;
    if (!best || place.size() < best.size()) best = place;
  }
  return best;
}

}  // namespace designs

#endif  // REFERENCE_DESIGNS_SEARCH_H_
