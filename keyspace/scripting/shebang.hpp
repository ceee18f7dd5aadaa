#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "keyspace/scripting/script_flags.hpp"

namespace miniredis {

/// The error reply, if there is one.
using ScriptError = std::optional<std::string>;

/// Reads `#!lua flags=...`, which a script need not have.
ScriptError read_script_shebang(std::string_view source, ScriptFlags& flags);
/// Reads `#!lua name=...`.
ScriptError read_library_shebang(std::string_view source, std::string& name);

/// The code after a shebang that has been read. Its lines keep their numbers.
std::string_view without_shebang(std::string_view source);

/// For libraries and functions alike.
bool is_valid_library_name(std::string_view name);
constexpr std::string_view invalid_library_name =
    "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least "
    "one character long";

}  // namespace miniredis
