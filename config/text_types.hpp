#pragma once

// Text, paths and addresses, and lists of them.

#include <vector>

#include "config/address.hpp"
#include "config/setting_type.hpp"

namespace miniredis {

/// Any bytes.
SettingType text_value(const FieldAccess<std::string>& field);
SettingType path_value(const FieldAccess<std::string>& field);
/// A path that CONFIG GET shows absolute.
SettingType folder_value(const FieldAccess<std::string>& field);
/// A name without a folder.
SettingType file_name_value(const FieldAccess<std::string>& field);
SettingType list_value(const FieldAccess<std::vector<std::string>>& field, char separator);
/// "host:port", or "" for none.
SettingType address_value(const FieldAccess<std::string>& field, PortIs port = PortIs::required);
SettingType address_list_value(const FieldAccess<std::vector<std::string>>& field);

}  // namespace miniredis
