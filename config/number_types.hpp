#pragma once

// Whole numbers, and sizes in bytes.

#include <limits>

#include "config/setting_type.hpp"

namespace miniredis {

struct IntegerLimits {
  int64_t min = 0;
  int64_t max = std::numeric_limits<int32_t>::max();
};

struct SizeLimits {
  uint64_t min = 0;
  uint64_t max = std::numeric_limits<uint64_t>::max();
};

SettingType integer_value(const FieldAccess<int64_t>& field, IntegerLimits limits = {});
/// CONFIG SET takes all of `accepted`, as Redis does, and moves it to the nearest useful value.
SettingType clamped_value(const FieldAccess<int64_t>& field, IntegerLimits useful,
                          IntegerLimits accepted);
SettingType file_mode_value(const FieldAccess<int64_t>& field);
SettingType size_value(const FieldAccess<uint64_t>& field, SizeLimits limits = {});
/// A size, or a percentage of the machine's memory, which is then kept in `percent`.
SettingType size_or_share_value(uint64_t Settings::*bytes, double Settings::*percent);
SettingType client_memory_value(ClientMemory Settings::*field);

}  // namespace miniredis
