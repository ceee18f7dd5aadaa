#include "config/settings.hpp"

#include <algorithm>
#include <array>

#include "config/sizes.hpp"
#include "config/table.hpp"

namespace miniredis {

std::string_view name_of(MaxmemoryPolicy policy) {
  constexpr std::array names{
      "noeviction",     "allkeys-lru",     "volatile-lru", "allkeys-lfu",      "volatile-lfu",
      "allkeys-random", "volatile-random", "volatile-ttl", "allkeys-adaptive", "volatile-adaptive"};
  return names.at(static_cast<size_t>(policy));
}

std::string_view name_of(LogLevel level) {
  constexpr std::array names{"debug", "verbose", "notice", "warning"};
  return names.at(static_cast<size_t>(level));
}

std::string_view name_of(TlsAuthClients choice) {
  if (choice == TlsAuthClients::optional) return "optional";
  return choice == TlsAuthClients::yes ? "yes" : "no";
}

std::string_view name_of(ClusterRouting routing) {
  return routing == ClusterRouting::forward ? "forward" : "redirect";
}

uint64_t Settings::client_memory_limit() const {
  constexpr uint64_t smallest_automatic = uint64_t{128} << 20;
  const auto [kind, amount] = maxmemory_clients;
  if (kind == ClientMemory::Kind::bytes) return amount;
  if (maxmemory == 0) return 0;
  if (kind == ClientMemory::Kind::automatic) return std::max(smallest_automatic, maxmemory / 4);
  return percentage_of(maxmemory, static_cast<double>(amount));
}

std::vector<std::pair<std::string, std::string>> list_settings(const Settings& settings) {
  std::vector<std::pair<std::string, std::string>> list;
  for (const auto& row : all_rows(settings)) {
    list.emplace_back(row.name, row.value.print(settings));
    if (!row.alias.empty()) list.emplace_back(row.alias, row.value.print(settings));
  }
  return list;
}

bool is_node_local(std::string_view name) {
  const auto* row = find_row(settings_table(), name);
  return row != nullptr && row->node_local;
}

std::string_view miniredis_version() { return MINIREDIS_VERSION; }

}  // namespace miniredis
