#pragma once

#include <string_view>

namespace miniredis {

enum class LetterCase : bool { matters, ignored };

/// Redis's patterns: `*`, `?`, `[a-z]`, `[^abc]` and `\` to escape. Never more than
/// pattern length × text length steps.
bool glob_matches(std::string_view pattern, std::string_view text,
                  LetterCase letter_case = LetterCase::matters);

}  // namespace miniredis
