#pragma once

// Text, paths and addresses, and lists of them.

#include <vector>

#include "config/address.hpp"
#include "config/values/value_type.hpp"

namespace miniredis {

/// Any bytes.
ValueType text_value(const FieldAccess<std::string>& field);
ValueType path_value(const FieldAccess<std::string>& field);
/// A path that CONFIG GET shows absolute.
ValueType folder_value(const FieldAccess<std::string>& field);
/// A name without a folder.
ValueType file_name_value(const FieldAccess<std::string>& field);
ValueType list_value(const FieldAccess<std::vector<std::string>>& field, char separator);
/// "host:port", or "" for none.
ValueType address_value(const FieldAccess<std::string>& field, PortIs port = PortIs::required);
ValueType address_list_value(const FieldAccess<std::vector<std::string>>& field);

}  // namespace miniredis
