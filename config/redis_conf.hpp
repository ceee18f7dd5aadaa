#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace miniredis {

/// The TOML for a redis.conf. Its last comment names each directive that was left out, and why.
/// Throws a ConfigError that starts with `path` if a line cannot be read.
std::string import_redis_conf(std::string_view text, std::string_view path, uint64_t total_memory);

}  // namespace miniredis
