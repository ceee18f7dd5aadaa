#include "protocol/glob.hpp"

#include <algorithm>

#include "protocol/text.hpp"

namespace miniredis {
namespace {

class Matcher {
 public:
  Matcher(std::string_view pattern, LetterCase letter_case)
      : pattern_(pattern), letter_case_(letter_case) {}

  // Every element but the star matches exactly one byte, so only the latest star ever needs
  // another try: whatever an earlier one could swallow, the latest can swallow too.
  bool matches(std::string_view text) {
    size_t after_star = std::string_view::npos;
    size_t swallowed_to = 0;
    for (size_t next = 0; next < text.size();) {
      if (more() && pattern_[at_] == '*') {
        after_star = ++at_;
        swallowed_to = next;
        if (!more()) return true;
      } else if (more() && take_element(text[next])) {
        ++next;
      } else if (after_star != std::string_view::npos) {
        at_ = after_star;
        next = ++swallowed_to;
      } else {
        return false;
      }
    }
    return pattern_.find_first_not_of('*', at_) == std::string_view::npos;
  }

 private:
  bool more(size_t count = 1) const { return at_ + count <= pattern_.size(); }
  char fold(char c) const { return letter_case_ == LetterCase::ignored ? to_lower(c) : c; }

  bool take_element(char c) {
    char element = pattern_[at_++];
    if (element == '?') return true;
    if (element == '[') return take_class(c);
    if (element == '\\' && more()) element = pattern_[at_++];
    return fold(element) == fold(c);
  }

  /// A class that is never closed runs to the end of the pattern.
  bool take_class(char c) {
    const bool negated = more() && pattern_[at_] == '^';
    if (negated) ++at_;
    bool found = false;
    while (more()) {
      const char first = pattern_[at_++];
      if (first == ']') break;
      if (first == '\\' && more()) {
        found |= pattern_[at_++] == c;
      } else if (more(2) && pattern_[at_] == '-') {
        const auto [low, high] = std::minmax({fold(first), fold(pattern_[at_ + 1])});
        found |= low <= fold(c) && fold(c) <= high;
        at_ += 2;
      } else {
        found |= fold(first) == fold(c);
      }
    }
    return found != negated;
  }

  std::string_view pattern_;
  LetterCase letter_case_;
  size_t at_ = 0;
};

}  // namespace

bool glob_matches(std::string_view pattern, std::string_view text, LetterCase letter_case) {
  // In Redis no pattern matches the empty string, except the empty one and a lone star.
  if (text.empty()) return pattern.empty() || pattern == "*";
  return Matcher(pattern, letter_case).matches(text);
}

}  // namespace miniredis
