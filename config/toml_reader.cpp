#include "config/toml_reader.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "config/error.hpp"
#include "config/spelling.hpp"
#include "config/table.hpp"

namespace miniredis {
namespace {

constexpr size_t max_namespace_name = 64;

struct KeyValue {
  std::string_view key;
  const toml::node* node;
};

/// toml++ sorts keys by name, but the first mistake in the file is the one to report.
std::vector<KeyValue> in_file_order(const toml::table& table) {
  std::vector<KeyValue> entries;
  for (const auto& [key, node] : table) entries.push_back({key.str(), &node});
  std::sort(entries.begin(), entries.end(), [](const KeyValue& left, const KeyValue& right) {
    return left.node->source().begin < right.node->source().begin;
  });
  return entries;
}

/// TOML strings are Unicode, so other bytes are written as { hex = "ff00" }.
std::optional<std::string> bytes_of(const toml::table& table) {
  const auto hex = table["hex"].value_exact<std::string>();
  if (!table.is_inline() || table.size() != 1 || !hex || hex->size() % 2 != 0) return std::nullopt;
  std::string bytes;
  for (const char* pair = hex->data(); pair != hex->data() + hex->size(); pair += 2) {
    unsigned char byte = 0;
    if (std::from_chars(pair, pair + 2, byte, 16).ptr != pair + 2) return std::nullopt;
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

std::optional<std::string> joined_items(const toml::array& array, char separator) {
  std::string text;
  for (const auto& node : array) {
    auto item = node.is_table() ? bytes_of(*node.as_table()) : node.value_exact<std::string>();
    if (!item) return std::nullopt;
    if (!text.empty()) text += separator;
    text += *item;
  }
  return text;
}

/// [60, 100], [[60, 100]] and ["60 100"] all give "60 100 ".
std::optional<std::string> joined_numbers(const toml::array& array) {
  std::string text;
  for (const auto& node : array) {
    const auto item = node.is_array()     ? joined_numbers(*node.as_array())
                      : node.is_integer() ? std::to_string(node.as_integer()->get())
                                          : node.value_exact<std::string>();
    if (!item) return std::nullopt;
    text += *item + ' ';
  }
  return text;
}

bool is_safe_name(std::string_view name) {
  return !name.empty() && name.size() <= max_namespace_name &&
         canonical_name(name).find_first_not_of(name_characters) == std::string::npos;
}

class ConfigReader {
 public:
  ConfigReader(std::string_view text, std::string_view path, uint64_t total_memory)
      : source_(text, path), total_memory_(total_memory) {}

  ParsedConfig read() && {
    const toml::table root = parse();
    for (const auto& [key, node] : in_file_order(root)) {
      if (canonical_name(key) == "namespace") {
        read_namespaces(*node);
      } else if (const auto* row = find_row(settings_table(), key)) {
        read_value(*row, key, *node, result_.top_level);
      } else if (node->is_table()) {
        fail(*node, fmt::format("{}: settings are top-level keys, with no [section] or dots",
                                quoted_for_message(key)));
      } else {
        fail(*node,
             fmt::format("unknown setting {}; the nearest is '{}'", quoted_for_message(key),
                         node->is_array_of_tables() ? "namespace"
                                                    : nearest_row(settings_table(), key).name));
      }
    }
    result_.comments = source_.comments();
    return std::move(result_);
  }

 private:
  toml::table parse() const {
    try {
      return toml::parse(source_.text());
    } catch (const toml::parse_error& error) {
      const size_t line = error.source().begin.line;
      throw ConfigError(source_.place(line) + ": " + explain(error, source_.line(line)));
    }
  }

  /// Never repeats a value, which may be a password.
  static std::string explain(const toml::parse_error& error, std::string_view line) {
    line = without_padding(line);
    const auto key = line.substr(0, line.find_first_of(" \t=:"));
    const auto rest = without_padding(line.substr(key.size()));
    const auto description = error.description();
    const bool starts_with_word = is_safe_name(key);
    if (starts_with_word && !rest.empty() && rest[0] != '=' && rest[0] != ':' &&
        description.find("expected '='") != std::string_view::npos) {
      return fmt::format(
          "{}: expected key = value. If this is a redis.conf, convert it with "
          "miniredis --import-redis-conf FILE",
          key);
    }
    if (line.starts_with("```")) return "remove this Markdown fence";
    if (!starts_with_word) return std::string(description.substr(0, description.find(", saw")));
    if (!rest.starts_with('=')) return fmt::format("{}: expected key = value", key);
    if (description.find("redefine") != std::string_view::npos) {
      return fmt::format("{}: set twice", key);
    }
    const auto* row = find_row(settings_table(), key);
    return fmt::format(
        "{}: not a TOML value; {}anything but a plain number, true or false goes in quotes, "
        "single ones if it has backslashes",
        key, row != nullptr ? "expected " + row->value.allowed + "; " : "");
  }

  [[noreturn]] void fail(const toml::node& node, const std::string& problem) const {
    throw ConfigError(source_.place(node.source().begin.line) + ": " + problem);
  }

  TextSpan span_of(const toml::node& node) const {
    const auto& region = node.source();
    return {source_.offset_of(region.begin.line, region.begin.column),
            source_.offset_of(region.end.line, region.end.column)};
  }

  /// The value as a flag would give it; nothing if its TOML type does not suit the setting.
  std::optional<std::string> text_of(const toml::node& node, const SettingType& type) const {
    if (node.is_string()) return node.value_exact<std::string>();
    if (const auto* table = node.as_table()) return bytes_of(*table);
    if (const auto* array = node.as_array()) {
      if (type.shape == TomlShape::numbers) return joined_numbers(*array);
      return type.shape == TomlShape::list ? joined_items(*array, type.separator) : std::nullopt;
    }
    const auto [begin, end] = span_of(node);
    std::string written = source_.text().substr(begin, end - begin);
    if (type.shape == TomlShape::number) {
      if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
      // 1e9 is a whole number, but 64.000 may be meant as 64,000.
      const double real = node.value_or(0.5);
      if (real == std::floor(real) && !written.ends_with(".000")) {
        return fmt::format("{:.0f}", real);
      }
    }
    const bool is_text = type.shape == TomlShape::text || type.shape == TomlShape::list;
    if (is_text && !node.is_integer()) return std::nullopt;
    return written;
  }

  void read_value(const SettingRow& row, std::string_view key, const toml::node& node,
                  TableEnd& table) {
    const auto text = text_of(node, row.value);
    if (!text) {
      fail(node, fmt::format("{}: expected {}{}", key, row.value.allowed,
                             row.value.shape == TomlShape::text ? ", in quotes" : ""));
    }
    const TextSpan span = span_of(node);
    if (!result_.values.emplace(row.name, span).second) {
      fail(node, fmt::format("{}: set twice", key));
    }
    row.assign(*text, result_.settings, total_memory_,
               fmt::format("{}: {}", source_.place(node.source().begin.line), key));
    table.last_value_end = std::max(table.last_value_end, span.end);
  }

  void read_namespaces(const toml::node& node) {
    const auto* array = node.as_array();
    if (array == nullptr || (!array->empty() && !array->is_array_of_tables())) {
      fail(node, "namespace: start each one with [[namespace]], in double brackets");
    }
    for (const auto& element : *array) read_namespace(*element.as_table());
  }

  void read_namespace(const toml::table& table) {
    auto& namespaces = result_.settings.namespaces;
    if (namespaces.size() == max_namespaces) {
      fail(table, fmt::format("namespace: at most {} are allowed", max_namespaces));
    }
    auto entries = in_file_order(table);
    const auto named = std::find_if(entries.begin(), entries.end(), [](const KeyValue& entry) {
      return canonical_name(entry.key) == "name";
    });
    if (named == entries.end()) fail(table, "namespace: it needs a name");
    namespaces.push_back({.name = checked_name(*named->node)});
    TableEnd end{.last_value_end = span_of(*named->node).end, .is_inline = table.is_inline()};
    entries.erase(named);

    const auto rows = namespace_rows(result_.settings, namespaces.size() - 1);
    const std::string stem = "namespace." + namespaces.back().name + ".";
    for (const auto& [key, node] : entries) {
      const std::string name = stem + std::string(key);
      if (const auto* row = find_row(rows, name)) {
        read_value(*row, key, *node, end);
      } else if (find_row(settings_table(), key) != nullptr) {
        fail(*node, fmt::format("{}: not a setting of a namespace; move it above the first "
                                "[[namespace]]",
                                key));
      } else {
        fail(*node, fmt::format("unknown namespace setting {}; the nearest is '{}'",
                                quoted_for_message(key),
                                nearest_row(rows, name).name.substr(stem.size())));
      }
    }
    result_.namespaces.push_back(end);
    check_keys_covered(table);
  }

  std::string checked_name(const toml::node& node) const {
    auto name = node.value_exact<std::string>().value_or("");
    if (!is_safe_name(name)) {
      fail(node, fmt::format("name: expected 1 to {} letters, digits, '-' or '_', in quotes",
                             max_namespace_name));
    }
    if (canonical_name(name) == "default") {
      fail(node, "name: 'default' is reserved for the keys outside every namespace");
    }
    for (const auto& other : result_.settings.namespaces) {
      if (canonical_name(other.name) == canonical_name(name)) {
        fail(node, fmt::format("name: there is already a namespace '{}'", other.name));
      }
    }
    return name;
  }

  void check_keys_covered(const toml::table& table) const {
    const auto& namespaces = result_.settings.namespaces;
    const auto& added = namespaces.back();
    if (added.prefix.empty() && !added.db) {
      fail(table, fmt::format("namespace '{}' needs a prefix, a db or both", added.name));
    }
    for (const auto& other : namespaces) {
      if (&other != &added && other.prefix == added.prefix && other.db == added.db) {
        fail(table, fmt::format("namespace '{}' has the same prefix and db as '{}'", added.name,
                                other.name));
      }
    }
  }

  TomlSource source_;
  uint64_t total_memory_;
  ParsedConfig result_;
};

}  // namespace

ParsedConfig parse_config(std::string_view text, std::string_view path, uint64_t total_memory) {
  return ConfigReader(text, path, total_memory).read();
}

}  // namespace miniredis
