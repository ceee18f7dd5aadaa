#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace miniredis {

/// In lower-case hex.
using Sha1Text = std::array<char, 40>;

Sha1Text sha1_of(std::string_view bytes);
/// Nothing if the text has not the length of one.
std::optional<Sha1Text> sha1_in_lower_case(std::string_view text);

inline std::string_view view_of(const Sha1Text& sha) { return {sha.data(), sha.size()}; }

}  // namespace miniredis
