// Finding and using rows of the settings table.

#include <fmt/format.h>

#include <algorithm>

#include "config/error.hpp"
#include "config/spelling.hpp"
#include "config/table.hpp"

namespace miniredis {

std::string SettingRow::spell(const Settings& settings) const {
  return value.spell ? value.spell(settings) : value.print(settings);
}

std::string SettingRow::repeated(const std::string& earlier, const std::string& later) const {
  return adds_up && !earlier.empty() && !later.empty() ? earlier + " " + later : later;
}

void SettingRow::assign(std::string_view text, Settings& settings, uint64_t total_memory,
                        std::string_view place) const {
  if (!value.parse(text, settings, {.total_memory = total_memory})) return;
  throw ConfigError(fmt::format("{}: {} is not allowed; expected {}", place,
                                secret ? "the value" : quoted_for_message(text), value.allowed));
}

SettingRows all_rows(const Settings& settings) {
  SettingRows rows = settings_table();
  for (size_t index = 0; index < settings.namespaces.size(); ++index) {
    for (auto& row : namespace_rows(settings, index)) rows.push_back(std::move(row));
  }
  return rows;
}

const SettingRow* find_row(const SettingRows& rows, std::string_view name) {
  const auto wanted = canonical_name(name);
  for (const auto& row : rows) {
    if (canonical_name(row.name) == wanted || (!wanted.empty() && row.alias == wanted)) return &row;
  }
  return nullptr;
}

const SettingRow& nearest_row(const SettingRows& rows, std::string_view name) {
  constexpr size_t max_compared = 128;
  const auto wanted = canonical_name(name.substr(0, max_compared));
  // A name that holds the other, as "maxmemory-policy" holds "policy", counts as a near miss.
  const auto distance = [&](const SettingRow& row) {
    const size_t typos = typo_distance(wanted, canonical_name(row.name));
    const bool part = wanted.size() > 3 && row.name.find(wanted) != std::string::npos;
    return std::pair(part ? std::min<size_t>(typos, 2) : typos, typos);
  };
  return *std::min_element(rows.begin(), rows.end(), [&](const auto& left, const auto& right) {
    return distance(left) < distance(right);
  });
}

}  // namespace miniredis
