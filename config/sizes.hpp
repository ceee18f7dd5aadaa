#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace miniredis {

/// Bytes in "1024", "64mb", "64 MiB" or "1.5gb". As in Redis, "1g" is 10^9 and "1gb" is 2^30.
std::optional<uint64_t> parse_memory_size(std::string_view text);

/// The number in "75%" or "12.5 %", which may exceed 100.
std::optional<double> parse_percentage(std::string_view text);

/// The size in the largest binary unit that divides it: "64mb", or plain bytes.
std::string spell_memory_size(uint64_t bytes);

uint64_t percentage_of(uint64_t whole, double percent);

}  // namespace miniredis
