#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace miniredis {

/// One argument of a command, in the terms of COMMAND DOCS.
struct UsageArgument {
  enum class Type : uint8_t { value, keyword, one_of, block };

  Type type = Type::value;
  std::string_view name;
  std::string_view token;  ///< The keyword that it is, or that comes before it.
  bool is_optional = false;
  bool repeats = false;
  bool repeats_token = false;
  std::vector<UsageArgument> parts;
};

/// Reads a row's `usage`. Words with a lower-case letter are values, and the rest keywords.
/// `[a]` is optional, `<a>` or `(a)` a group, and `a [a ...]` repeats. `A|B c` chooses between two
/// words, but a bar from a value to a keyword, as in `A b|C d`, splits its whole group.
std::vector<UsageArgument> parse_usage(std::string_view usage);

}  // namespace miniredis
