#pragma once

#include <string>
#include <string_view>

#include "config/settings.hpp"
#include "config/table.hpp"
#include "config/toml_reader.hpp"

namespace miniredis {

/// The row's value in TOML: one line of ASCII that reads back exactly, whatever its bytes.
std::string toml_value_of(const SettingRow& row, const Settings& settings);

/// Changes as little of `text` as it takes to say `wanted`, whose first namespaces are the file's.
std::string edit_config(std::string_view text, const ParsedConfig& parsed, const Settings& wanted);

}  // namespace miniredis
