#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "config/settings.hpp"
#include "config/toml_source.hpp"

namespace miniredis {

/// Where one table's keys end, so that another can be added.
struct TableEnd {
  size_t last_value_end = 0;  ///< 0 if it has no keys.
  bool is_inline = false;
};

/// What a file says, and where it says it.
struct ParsedConfig {
  Settings settings;                       ///< The defaults, with the file's values on top.
  std::map<std::string, TextSpan> values;  ///< By the row's name.
  std::vector<TextSpan> comments;
  TableEnd top_level;
  std::vector<TableEnd> namespaces;
};

/// Throws a ConfigError that gives the file, the line, the key and what is allowed.
ParsedConfig parse_config(std::string_view text, std::string_view path, uint64_t total_memory);

}  // namespace miniredis
