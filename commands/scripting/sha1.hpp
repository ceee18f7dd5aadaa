#pragma once

#include <array>
#include <string_view>

namespace miniredis {

/// In lower-case hex.
using Sha1Text = std::array<char, 40>;

Sha1Text sha1_of(std::string_view bytes);

inline std::string_view view_of(const Sha1Text& sha) { return {sha.data(), sha.size()}; }

}  // namespace miniredis
