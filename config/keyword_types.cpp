#include "config/keyword_types.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/spelling.hpp"

namespace miniredis {
namespace {

constexpr const char* not_yes_or_no = "argument must be 'yes' or 'no'";

std::optional<bool> parse_yes_no(std::string_view text, const ParseRules& rules) {
  const auto word = as_keyword(text, rules);
  if (word == "yes" || word == "no") return word == "yes";
  if (rules.like_config_set) return std::nullopt;
  if (word == "true" || word == "on" || word == "1") return true;
  if (word == "false" || word == "off" || word == "0") return false;
  return std::nullopt;
}

}  // namespace

std::string as_keyword(std::string_view text, const ParseRules& rules) {
  return rules.like_config_set ? ascii_lowered(text) : canonical_name(without_padding(text));
}

SettingType yes_no_value(const FieldAccess<int64_t>& field) {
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

SettingType choice_value(const FieldAccess<int64_t>& field, std::vector<std::string_view> names,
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

SettingType always_no_value(std::string_view reason) {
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

}  // namespace miniredis
