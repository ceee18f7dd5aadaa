#include "config/text_types.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "config/spelling.hpp"

namespace miniredis {
namespace {

constexpr const char* not_an_address = "argument must be host:port";

bool has_control_character(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](unsigned char byte) { return byte < ' '; });
}

}  // namespace

SettingType text_value(const FieldAccess<std::string>& field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        field.set(to, std::string(text));
        return {};
      },
      .print = field.get,
      .allowed = "text",
  };
}

SettingType path_value(const FieldAccess<std::string>& field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        if (has_control_character(text)) return "argument must not contain control characters";
        field.set(to, std::string(text));
        return {};
      },
      .print = field.get,
      .allowed = "a path without control characters",
  };
}

SettingType folder_value(const FieldAccess<std::string>& field) {
  SettingType type = path_value(field);
  type.spell = field.get;
  type.print = [=](const Settings& from) {
    std::error_code error;
    const auto absolute = std::filesystem::canonical(field.get(from), error);
    return error ? field.get(from) : absolute.string();
  };
  return type;
}

SettingType file_name_value(const FieldAccess<std::string>& field) {
  SettingType type = path_value(field);
  type.parse = [parse = type.parse](std::string_view text, Settings& to,
                                    const ParseRules& rules) -> ValueRefusal {
    if (text.empty() || text == "." || text == ".." || text.find('/') != std::string_view::npos) {
      return "argument must be a file name, not a path";
    }
    return parse(text, to, rules);
  };
  type.allowed = "a file name without a folder";
  return type;
}

SettingType list_value(const FieldAccess<std::vector<std::string>>& field, char separator) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        const auto items = split_items(text, separator);
        if (std::any_of(items.begin(), items.end(), has_control_character)) {
          return "argument must not contain control characters";
        }
        field.set(to, items);
        return {};
      },
      .print =
          [=](const Settings& from) {
            return fmt::format("{}", fmt::join(field.get(from), std::string(1, separator)));
          },
      .allowed = fmt::format("a list separated by {}, or a TOML array of strings",
                             separator == ' ' ? "spaces" : fmt::format("'{}'", separator)),
      .shape = TomlShape::list,
      .has_items = true,
      .separator = separator,
  };
}

SettingType address_value(const FieldAccess<std::string>& field, PortIs port) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        text = without_padding(text);
        const auto address = parse_host_port(text, port);
        if (!address && !text.empty()) return not_an_address;
        field.set(to, address ? to_string(*address) : "");
        return {};
      },
      .print = field.get,
      .allowed = fmt::format("{}host:port, such as 10.0.0.1:16379 or [::1]:16379",
                             port == PortIs::optional ? "a host or " : ""),
  };
}

SettingType address_list_value(const FieldAccess<std::vector<std::string>>& field) {
  SettingType type = list_value(field, ',');
  type.parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
    auto items = split_items(text, ',');
    for (std::string& item : items) {
      const auto address = parse_host_port(without_padding(item));
      if (!address) return not_an_address;
      item = to_string(*address);
    }
    field.set(to, items);
    return {};
  };
  type.allowed = "host:port addresses, as " + type.allowed;
  return type;
}

}  // namespace miniredis
