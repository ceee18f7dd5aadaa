#pragma once

#include <string_view>

namespace miniredis {

/// The version of Redis whose behaviour this server has. Clients choose their features by it.
constexpr std::string_view compatible_redis_version = "7.0.15";

}  // namespace miniredis
