#pragma once

// One word out of a few.

#include <vector>

#include "config/setting_type.hpp"

namespace miniredis {

/// The form in which `text` is compared with a keyword.
std::string as_keyword(std::string_view text, const ParseRules& rules);

SettingType yes_no_value(const FieldAccess<int64_t>& field);
/// The field holds an index into `names`. CONFIG SET's refusal lists `names_in_reply`, if given.
SettingType choice_value(const FieldAccess<int64_t>& field, std::vector<std::string_view> names,
                         std::string_view names_in_reply = {});
/// A switch for what this server does not have, which can only be "no".
SettingType always_no_value(std::string_view reason);

}  // namespace miniredis
