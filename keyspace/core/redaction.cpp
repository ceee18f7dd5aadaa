#include "keyspace/core/redaction.hpp"

#include <algorithm>

#include "protocol/text.hpp"

namespace miniredis {
namespace {

/// By its spelling, so that a misspelt name, or one that only Redis has, gives nothing away either.
bool names_a_secret(std::string_view setting) {
  const std::string name = lowercase(setting.substr(0, 64));
  return std::ranges::any_of(std::initializer_list<std::string_view>{"pass", "auth", "secret"},
                             [&](auto part) { return name.find(part) != std::string::npos; });
}

}  // namespace

std::vector<std::string_view> without_secrets(Words words) {
  std::vector<std::string_view> shown(words.begin(), words.end());
  const auto is = [words](size_t at, std::string_view word) {
    return at < words.size() && equals_ignoring_case(words[at], word);
  };
  const auto hide_after = [&shown](size_t at, size_t count) {
    std::fill_n(shown.data() + at + 1, std::min(count, shown.size() - at - 1), "(redacted)");
  };
  if (is(0, "auth")) hide_after(0, words.size());
  if (is(0, "acl") && is(1, "setuser")) hide_after(1, words.size());
  const bool is_hello = is(0, "hello");
  const bool is_migrate = is(0, "migrate");
  const bool is_config_set = is(0, "config") && is(1, "set");
  if (!is_hello && !is_migrate && !is_config_set) return shown;
  for (size_t at = 1; at < words.size(); ++at) {
    if (is_config_set) {
      if (names_a_secret(words[at])) hide_after(at, 1);
    } else if (is(at, "auth") || is(at, "auth2")) {
      hide_after(at, is_migrate && is(at, "auth") ? 1 : 2);
    }
  }
  return shown;
}

}  // namespace miniredis
