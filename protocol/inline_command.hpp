#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace miniredis {

/// Splits a line as typed into words, with redis-cli's quotes and escapes. Nothing if the quotes
/// are unbalanced.
std::optional<std::vector<std::string>> split_inline_command(std::string_view line);

}  // namespace miniredis
