#include "config/address.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <ifaddrs.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>

#include "config/error.hpp"
#include "config/number_in.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

using NumericHosts = std::set<std::string>;

std::optional<in_addr> as_ipv4(const std::string& host) {
  in_addr address{};
  return inet_pton(AF_INET, host.c_str(), &address) == 1 ? std::optional(address) : std::nullopt;
}

std::optional<in6_addr> as_ipv6(const std::string& host) {
  in6_addr address{};
  return inet_pton(AF_INET6, host.c_str(), &address) == 1 ? std::optional(address) : std::nullopt;
}

bool is_name_or_ipv4(const std::string& host) {
  constexpr size_t longest_name = 253;
  // The resolver would take "0" or "127.1" for an address, which the checks here would not.
  if (host.find_first_not_of("0123456789.") == std::string::npos) return as_ipv4(host).has_value();
  return host.size() <= longest_name &&
         ascii_lowered(host).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") ==
             std::string::npos;
}

void add_numeric_host(const sockaddr* address, NumericHosts& hosts) {
  if (address == nullptr) return;
  const socklen_t size = address->sa_family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
  std::array<char, NI_MAXHOST> text{};
  if (getnameinfo(address, size, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) == 0) {
    hosts.insert(text.data());
  }
}

NumericHosts resolved(const std::string& host) {
  NumericHosts hosts;
  addrinfo* found = nullptr;
  if (getaddrinfo(host.c_str(), nullptr, nullptr, &found) != 0) return hosts;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    add_numeric_host(each->ai_addr, hosts);
  }
  freeaddrinfo(found);
  return hosts;
}

NumericHosts hosts_of_this_machine() {
  NumericHosts hosts;
  ifaddrs* found = nullptr;
  if (getifaddrs(&found) != 0) return hosts;
  for (const ifaddrs* each = found; each != nullptr; each = each->ifa_next) {
    add_numeric_host(each->ifa_addr, hosts);
  }
  freeifaddrs(found);
  return hosts;
}

/// Whether a socket bound to `bound` takes connections made to `host`.
bool leads_to(const std::string& host, const std::string& bound) {
  const bool takes_all = is_wildcard(bound);
  const NumericHosts own = takes_all ? hosts_of_this_machine() : resolved(bound);
  const NumericHosts targets = resolved(host);
  return std::any_of(targets.begin(), targets.end(), [&](const std::string& target) {
    return own.contains(target) || (takes_all && is_loopback(target));
  });
}

/// Nothing if no entry leads to this node.
std::optional<std::string> own_entry(const std::vector<std::string>& peers, const HostPort& listen,
                                     const std::string& announced_host) {
  std::string same_text = to_string(listen);
  if (std::count(peers.begin(), peers.end(), same_text) > 0) return same_text;
  std::vector<std::string> own;
  for (const std::string& entry : peers) {
    const HostPort peer = parse_host_port(entry).value_or(HostPort{});
    if (peer.port == listen.port && leads_to(peer.host, listen.host)) own.push_back(entry);
  }
  if (own.size() == 1) return own.front();
  // Behind address translation, only the announced host can tell.
  std::string announced = to_string({announced_host, listen.port});
  if (std::count(peers.begin(), peers.end(), announced) > 0) return announced;
  if (own.empty()) return std::nullopt;
  throw ConfigError(fmt::format("cluster-peers has several entries that lead to this node: {}",
                                fmt::join(own, ", ")));
}

}  // namespace

std::optional<HostPort> parse_host_port(std::string_view text, PortIs port) {
  const bool is_bracketed = text.starts_with('[');
  const size_t host_end = text.find(is_bracketed ? ']' : ':');
  if (is_bracketed && host_end == std::string_view::npos) return std::nullopt;
  const std::string host(is_bracketed ? text.substr(1, host_end - 1) : text.substr(0, host_end));
  if (host.find('\0') != std::string::npos) return std::nullopt;
  if (is_bracketed ? !as_ipv6(host) : !is_name_or_ipv4(host)) return std::nullopt;

  text.remove_prefix(host.size() + (is_bracketed ? 2 : 0));
  if (text.empty() && port == PortIs::optional) return HostPort{host};
  const auto number = text.starts_with(':') ? number_in<uint16_t>(text.substr(1)) : std::nullopt;
  if (!number || *number == 0) return std::nullopt;
  return HostPort{host, *number};
}

std::string to_string(const HostPort& address) {
  const bool is_ipv6 = address.host.find(':') != std::string::npos;
  const std::string host = is_ipv6 ? "[" + address.host + "]" : address.host;
  return address.port == 0 ? host : fmt::format("{}:{}", host, address.port);
}

bool is_loopback(const std::string& host) {
  if (const auto v4 = as_ipv4(host)) return ntohl(v4->s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
  if (const auto v6 = as_ipv6(host)) return IN6_IS_ADDR_LOOPBACK(&*v6);
  return ascii_lowered(host) == "localhost";
}

bool is_wildcard(const std::string& host) {
  const auto v6 = as_ipv6(host);
  return v6 ? IN6_IS_ADDR_UNSPECIFIED(&*v6) : host == "0.0.0.0";
}

std::string own_cluster_address(const Settings& settings) {
  const HostPort listen = parse_host_port(settings.cluster_listen).value_or(HostPort{});
  const std::string announced_host =
      parse_host_port(settings.cluster_announce, PortIs::optional).value_or(HostPort{}).host;
  if (!settings.cluster_peers.empty()) {
    if (auto entry = own_entry(settings.cluster_peers, listen, announced_host)) return *entry;
    // A node that is a member already may have moved since the list was written.
    std::error_code ignored;
    if (!std::filesystem::exists(std::filesystem::path(settings.dir) / cluster_state_file,
                                 ignored)) {
      throw ConfigError(fmt::format(
          "cluster-peers must include this node, but no entry leads to cluster-listen {}",
          to_string(listen)));
    }
  }
  if (!is_wildcard(listen.host)) return to_string(listen);
  if (!announced_host.empty()) return to_string({announced_host, listen.port});
  throw ConfigError(
      fmt::format("cluster-listen {} does not say where other nodes reach this one; give it one "
                  "address of this machine, or set cluster-announce",
                  settings.cluster_listen));
}

}  // namespace miniredis
