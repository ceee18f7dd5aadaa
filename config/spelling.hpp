#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace miniredis {

/// What a canonical name is made of.
inline constexpr std::string_view name_characters = "abcdefghijklmnopqrstuvwxyz0123456789-";

std::string ascii_lowered(std::string_view text);

/// Lower case with "-" for "_": the form in which names are compared.
std::string canonical_name(std::string_view name);

std::string_view without_padding(std::string_view text);

/// The parts between separators, trimmed, without the empty ones.
std::vector<std::string> split_items(std::string_view text, char separator);

/// Insertions, deletions, replacements and swaps of neighbours that turn one into the other.
size_t typo_distance(std::string_view left, std::string_view right);

/// Quoted and shortened for a message, in which it cannot start a new line.
std::string quoted_for_message(std::string_view text);

}  // namespace miniredis
