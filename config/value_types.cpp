#include "config/value_types.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>

#include "config/sizes.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

constexpr const char* not_an_integer = "argument couldn't be parsed into an integer";
constexpr const char* not_a_size = "argument must be a memory value";
constexpr const char* not_yes_or_no = "argument must be 'yes' or 'no'";
constexpr const char* not_an_address = "argument must be host:port";
constexpr const char* over_100_percent = "percentage argument must be less or equal to 100";
constexpr std::string_view size_examples = "a size such as 67108864, 64mb or 1.5gb";

template <typename Limits>
std::string out_of_range(Limits limits) {
  return fmt::format("argument must be between {} and {} inclusive", limits.min, limits.max);
}

std::optional<int64_t> parse_digits(std::string_view text, int base) {
  int64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number, base);
  if (error != std::errc{} || stop != end) return std::nullopt;
  return number;
}

std::optional<int64_t> parse_whole_number(std::string_view text, const ParseRules& rules) {
  if (rules.like_config_set) {
    const auto number = parse_digits(text, 10);
    return number && std::to_string(*number) == text ? number : std::nullopt;
  }
  text = without_padding(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  return parse_digits(text, 10);
}

std::string as_keyword(std::string_view text, const ParseRules& rules) {
  return rules.like_config_set ? ascii_lowered(text) : canonical_name(without_padding(text));
}

std::optional<bool> parse_yes_no(std::string_view text, const ParseRules& rules) {
  const auto word = as_keyword(text, rules);
  if (word == "yes" || word == "no") return word == "yes";
  if (rules.like_config_set) return std::nullopt;
  if (word == "true" || word == "on" || word == "1") return true;
  if (word == "false" || word == "off" || word == "0") return false;
  return std::nullopt;
}

bool has_control_character(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](unsigned char byte) { return byte < ' '; });
}

}  // namespace

ValueType integer_value(const FieldAccess<int64_t>& field, IntegerLimits limits) {
  return clamped_value(field, limits, limits);
}

ValueType clamped_value(const FieldAccess<int64_t>& field, IntegerLimits useful,
                        IntegerLimits accepted) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
        const auto number = parse_whole_number(text, rules);
        if (!number) return not_an_integer;
        const auto limits = rules.like_config_set ? accepted : useful;
        if (*number < limits.min || *number > limits.max) return out_of_range(limits);
        field.set(to, std::clamp(*number, useful.min, useful.max));
        return {};
      },
      .print = [=](const Settings& from) { return std::to_string(field.get(from)); },
      .allowed = fmt::format("a whole number from {} to {}", useful.min, useful.max),
      .shape = TomlShape::number,
  };
}

ValueType file_mode_value(const FieldAccess<int64_t>& field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        text = without_padding(text);
        const auto mode = parse_digits(text.substr(text.starts_with("0o") ? 2 : 0), 8);
        if (!mode) return "argument couldn't be parsed as an octal number";
        if (*mode < 0 || *mode > 0777) return "argument must be between 0 and 777 inclusive";
        field.set(to, *mode);
        return {};
      },
      .print = [=](const Settings& from) { return fmt::format("{:o}", field.get(from)); },
      .allowed = "an octal mode from 0 to 777",
      .shape = TomlShape::octal,
  };
}

ValueType yes_no_value(const FieldAccess<int64_t>& field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
        const auto on = parse_yes_no(text, rules);
        if (!on) return not_yes_or_no;
        field.set(to, *on ? 1 : 0);
        return {};
      },
      .print = [=](const Settings& from) { return field.get(from) != 0 ? "yes" : "no"; },
      .allowed = "yes or no (true or false)",
      .shape = TomlShape::boolean,
  };
}

ValueType choice_value(const FieldAccess<int64_t>& field, std::vector<std::string_view> names,
                       std::string_view names_in_reply) {
  const auto all = fmt::format("{}", fmt::join(names, ", "));
  const auto refusal = fmt::format("argument(s) must be one of the following: {}",
                                   names_in_reply.empty() ? all : names_in_reply);
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
        const auto found = std::find(names.begin(), names.end(), as_keyword(text, rules));
        if (found == names.end()) return refusal;
        field.set(to, found - names.begin());
        return {};
      },
      .print =
          [=](const Settings& from) {
            return std::string(names.at(static_cast<size_t>(field.get(from))));
          },
      .allowed = "one of " + all,
  };
}

ValueType size_value(const FieldAccess<uint64_t>& field, SizeLimits limits) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        const auto bytes = parse_memory_size(text);
        if (!bytes) return not_a_size;
        if (*bytes < limits.min || *bytes > limits.max) return out_of_range(limits);
        field.set(to, *bytes);
        return {};
      },
      .print = [=](const Settings& from) { return std::to_string(field.get(from)); },
      .spell = [=](const Settings& from) { return spell_memory_size(field.get(from)); },
      .allowed = limits.min == 0
                     ? std::string(size_examples)
                     : fmt::format("{}, at least {}", size_examples, spell_memory_size(limits.min)),
      .shape = TomlShape::number,
  };
}

ValueType size_or_share_value(uint64_t Settings::*bytes, double Settings::*percent) {
  const ValueType size = size_value(bytes);
  ValueType type = size;
  type.parse = [=](std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
    const auto share = parse_percentage(text);
    if (!share) {
      to.*percent = 0;
      return size.parse(text, to, rules);
    }
    if (*share > 100) return over_100_percent;
    if (*share < 0.01) return "percentage argument must be at least 0.01";
    if (rules.total_memory == 0) return "the size of this machine's memory is unknown";
    to.*percent = *share;
    to.*bytes = percentage_of(rules.total_memory, *share);
    return {};
  };
  type.spell = [=](const Settings& from) {
    return from.*percent > 0 ? fmt::format("{}%", from.*percent) : size.spell(from);
  };
  type.allowed += ", or a percentage from 0.01% to 100%";
  return type;
}

ValueType client_memory_value(ClientMemory Settings::*field) {
  using Kind = ClientMemory::Kind;
  const auto describe = [field](const Settings& from, bool with_unit) -> std::string {
    const auto [kind, amount] = from.*field;
    if (kind == Kind::automatic) return "auto";
    if (kind == Kind::percent) return fmt::format("{}%", amount);
    return with_unit ? spell_memory_size(amount) : std::to_string(amount);
  };
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
        const auto share = parse_percentage(text);
        if (as_keyword(text, rules) == "auto") {
          to.*field = {};
        } else if (const auto bytes = parse_memory_size(text)) {
          to.*field = {Kind::bytes, *bytes};
        } else if (share && *share == std::floor(*share)) {
          if (*share > 100) return over_100_percent;
          to.*field = {*share == 0 ? Kind::bytes : Kind::percent, static_cast<uint64_t>(*share)};
        } else {
          return "argument must be a memory or percent value";
        }
        return {};
      },
      .print = [=](const Settings& from) { return describe(from, false); },
      .spell = [=](const Settings& from) { return describe(from, true); },
      .allowed = fmt::format("auto, {}, or a whole percentage up to 100%", size_examples),
      .shape = TomlShape::number,
  };
}

ValueType text_value(const FieldAccess<std::string>& field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        field.set(to, std::string(text));
        return {};
      },
      .print = field.get,
      .allowed = "text",
  };
}

ValueType path_value(const FieldAccess<std::string>& field) {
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

ValueType list_value(const FieldAccess<std::vector<std::string>>& field, char separator) {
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
      .separator = separator,
  };
}

ValueType folder_value(const FieldAccess<std::string>& field) {
  ValueType type = path_value(field);
  type.spell = field.get;
  type.print = [=](const Settings& from) {
    std::error_code error;
    const auto absolute = std::filesystem::canonical(field.get(from), error);
    return error ? field.get(from) : absolute.string();
  };
  return type;
}

ValueType file_name_value(const FieldAccess<std::string>& field) {
  ValueType type = path_value(field);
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

ValueType save_points_value(std::vector<SavePoint> Settings::*field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        const auto numbers = split_items(text, ' ');
        std::vector<SavePoint> points;
        for (size_t i = 0; i < numbers.size(); i += 2) {
          const auto seconds = parse_digits(numbers[i], 10);
          const auto changes = parse_digits(i + 1 < numbers.size() ? numbers[i + 1] : "", 10);
          if (!seconds || !changes || *seconds < 1 || *changes < 0)
            return "Invalid save parameters";
          points.push_back({*seconds, *changes});
        }
        to.*field = std::move(points);
        return {};
      },
      .print =
          [=](const Settings& from) {
            std::string text;
            for (const auto [seconds, changes] : from.*field) {
              text += fmt::format("{}{} {}", text.empty() ? "" : " ", seconds, changes);
            }
            return text;
          },
      .allowed = R"(pairs of seconds and changes, such as "300 100 60 10000", or "" for none)",
      .shape = TomlShape::numbers,
  };
}

ValueType address_value(const FieldAccess<std::string>& field, PortIs port) {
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

ValueType address_list_value(const FieldAccess<std::vector<std::string>>& field) {
  ValueType type = list_value(field, ',');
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

ValueType always_no_value(std::string_view reason) {
  return {
      .parse = [=](std::string_view text, Settings&, const ParseRules& rules) -> ValueRefusal {
        const auto on = parse_yes_no(text, rules);
        if (!on) return not_yes_or_no;
        return *on ? ValueRefusal(reason) : std::nullopt;
      },
      .print = [](const Settings&) { return "no"; },
      .allowed = fmt::format("no, because {}", reason),
      .shape = TomlShape::boolean,
  };
}

ValueType optional_value(ValueType type, std::function<void(Settings&)> clear,
                         std::function<bool(const Settings&)> is_set) {
  type.parse = [parse = type.parse, clear = std::move(clear)](
                   std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
    if (!text.empty()) return parse(text, to, rules);
    clear(to);
    return {};
  };
  type.print = [print = type.print, is_set = std::move(is_set)](const Settings& from) {
    return is_set(from) ? print(from) : "";
  };
  return type;
}

}  // namespace miniredis
