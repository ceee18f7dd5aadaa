#include "config/number_types.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "config/keyword_types.hpp"
#include "config/number_in.hpp"
#include "config/sizes.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

constexpr const char* not_an_integer = "argument couldn't be parsed into an integer";
constexpr const char* not_a_size = "argument must be a memory value";
constexpr const char* over_100_percent = "percentage argument must be less or equal to 100";
constexpr std::string_view size_examples = "a size such as 67108864, 64mb or 1.5gb";

template <typename Limits>
std::string out_of_range(Limits limits) {
  return fmt::format("argument must be between {} and {} inclusive", limits.min, limits.max);
}

std::optional<int64_t> parse_whole_number(std::string_view text, const ParseRules& rules) {
  if (rules.like_config_set) {
    const auto number = number_in<int64_t>(text);
    return number && std::to_string(*number) == text ? number : std::nullopt;
  }
  text = without_padding(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  return number_in<int64_t>(text);
}

}  // namespace

SettingType integer_value(const FieldAccess<int64_t>& field, IntegerLimits limits) {
  return clamped_value(field, limits, limits);
}

SettingType clamped_value(const FieldAccess<int64_t>& field, IntegerLimits useful,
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

SettingType file_mode_value(const FieldAccess<int64_t>& field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        text = without_padding(text);
        const auto mode = number_in<int64_t>(text.substr(text.starts_with("0o") ? 2 : 0), 8);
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

SettingType size_value(const FieldAccess<uint64_t>& field, SizeLimits limits) {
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

SettingType size_or_share_value(uint64_t Settings::*bytes, double Settings::*percent) {
  const SettingType size = size_value(bytes);
  SettingType type = size;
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

SettingType client_memory_value(ClientMemory Settings::*field) {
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

}  // namespace miniredis
