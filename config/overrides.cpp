#include "config/overrides.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

constexpr std::string_view variable_prefix = "MINIREDIS_";

std::string variable_for(std::string_view name) {
  std::string variable(variable_prefix);
  for (const char letter : canonical_name(name)) {
    if (letter == '-' || letter == '.') {
      variable += '_';
    } else {
      variable += letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    }
  }
  return variable;
}

/// Kubernetes and Docker describe a service called "miniredis" in variables of their own.
bool describes_service(std::string_view variable, std::string_view value) {
  const auto has = [&](std::string_view part) { return variable.find(part) != std::string::npos; };
  const bool is_url =
      value.starts_with("tcp://") || value.starts_with("udp://") || value.starts_with("sctp://");
  return (variable.ends_with("_PORT") && is_url) || has("_PORT_") || has("_SERVICE_") ||
         variable == "MINIREDIS_NAME" || variable.starts_with("MINIREDIS_ENV_");
}

const SettingRow* row_for_variable(const SettingRows& rows, const std::string& variable) {
  const auto found = std::find_if(rows.begin(), rows.end(), [&](const SettingRow& row) {
    return variable == variable_for(row.name) ||
           (!row.alias.empty() && variable == variable_for(row.alias));
  });
  return found == rows.end() ? nullptr : &*found;
}

}  // namespace

std::vector<SettingOverride> overrides_in(const Environment& environment, const SettingRows& rows,
                                          std::vector<std::string>& warnings) {
  std::vector<SettingOverride> overrides;
  std::vector<std::string> from_services;
  for (const auto& [written, value] : environment.variables) {
    if (!ascii_lowered(written).starts_with("miniredis_")) continue;
    const auto name = std::string_view(written).substr(variable_prefix.size());
    const auto variable = variable_for(name);
    const auto* row = row_for_variable(rows, variable);
    if ((row == nullptr || variable.ends_with("_PORT")) && describes_service(variable, value)) {
      from_services.push_back(quoted_for_message(written));
    } else if (row != nullptr) {
      overrides.push_back({.name = row->name, .value = value, .origin = written});
    } else {
      const auto nearest = variable_for(nearest_row(rows, name).name);
      const auto problem =
          fmt::format("environment variable {} is not a setting; the nearest is {}",
                      quoted_for_message(written), nearest);
      // Scripts and images have variables of their own, such as MINIREDIS_VERSION.
      const size_t typos_of_a_slip = name.size() < 8 ? 1 : 2;
      if (typo_distance(variable, nearest) <= typos_of_a_slip) throw ConfigError(problem);
      warnings.push_back(problem);
    }
  }
  if (!from_services.empty()) {
    warnings.push_back(fmt::format("ignoring variables that describe a container service: {}",
                                   fmt::join(from_services, ", ")));
  }
  return overrides;
}

}  // namespace miniredis
