// Reads a line of words and numbers.

#pragma once

#include <algorithm>
#include <charconv>
#include <string_view>

namespace harness {

class Words {
 public:
  explicit Words(std::string_view line) : rest_(line) {}

  // False once a word was missing, or was not the number that was asked for.
  bool good() const { return good_; }

  std::string_view word() {
    constexpr std::string_view kSpaces = " \n";
    rest_.remove_prefix(
        std::min(rest_.find_first_not_of(kSpaces), rest_.size()));
    const std::string_view found =
        rest_.substr(0, rest_.find_first_of(kSpaces));
    rest_.remove_prefix(found.size());
    good_ &= !found.empty();
    return found;
  }

  char letter() {
    const std::string_view found = word();
    return found.empty() ? '\0' : found.front();
  }

  template <class Number = int64_t>
  Number number() {
    const std::string_view text = word();
    const char* const end = text.data() + text.size();
    Number value = 0;
    const auto [stop, error] = std::from_chars(text.data(), end, value);
    good_ &= stop == end && error == std::errc();
    return value;
  }

 private:
  std::string_view rest_;
  bool good_ = true;
};

}  // namespace harness
