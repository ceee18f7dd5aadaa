#pragma once

// The kinds of value that have a small language of their own, each used by one setting.

#include <vector>

#include "config/setting_type.hpp"

namespace miniredis {

/// Seconds and changes in turn, or "" for none.
SettingType save_points_value(std::vector<SavePoint> Settings::*field);
/// The letters of notify-keyspace-events, kept in one order.
SettingType event_letters_value(std::string Settings::*field);
/// "CLASS HARD SOFT SECONDS", any number of times. A class that is not named keeps its limits.
SettingType output_limits_value(OutputLimits Settings::*field);
SettingType percentiles_value(std::vector<double> Settings::*field);

}  // namespace miniredis
