#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace miniredis {

/// Splits a line at blanks, with a redis.conf's quotes and escapes. Throws a ConfigError that
/// starts with `place` if a quote is left open.
std::vector<std::string> redis_conf_words(std::string_view line, const std::string& place);

/// The TOML for a redis.conf. Its last comment names each directive that was left out, and why.
/// Throws a ConfigError that starts with `path` if a line cannot be read.
std::string import_redis_conf(std::string_view text, std::string_view path, uint64_t total_memory);

}  // namespace miniredis
