#include "config/conflicts.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/address.hpp"

namespace miniredis {
namespace {

using Conflict = std::optional<std::string>;

constexpr std::string_view how_to_get_tls =
    "make certificates with scripts/make-certs DIR, and set tls-cert-file, tls-key-file and "
    "tls-ca-cert-file";

struct NamedValue {
  std::string_view name;
  std::string value;
};

/// The addresses of other nodes.
std::vector<NamedValue> dialled(const Settings& settings) {
  std::vector<NamedValue> addresses;
  addresses.reserve(settings.cluster_peers.size() + 1);
  for (const auto& peer : settings.cluster_peers) addresses.push_back({"cluster-peers", peer});
  if (!settings.cluster_join.empty()) addresses.push_back({"cluster-join", settings.cluster_join});
  return addresses;
}

std::vector<NamedValue> tls_files(const Settings& settings) {
  return {{"tls-cert-file", settings.tls_cert_file},
          {"tls-key-file", settings.tls_key_file},
          {"tls-ca-cert-file", settings.tls_ca_cert_file}};
}

std::string host_of(const std::string& address) {
  return parse_host_port(address, PortIs::optional).value_or(HostPort{}).host;
}

Conflict unused_without_listen(const Settings& settings) {
  auto others = dialled(settings);
  others.push_back({"cluster-announce", settings.cluster_announce});
  for (const auto& [name, value] : others) {
    if (!value.empty()) return fmt::format("{} needs cluster-listen", name);
  }
  for (const auto& [name, value] : tls_files(settings)) {
    if (value.empty() || settings.tls_port != 0) continue;
    return fmt::format("{} needs cluster-listen or tls-port", name);
  }
  return std::nullopt;
}

Conflict unreachable_address(const Settings& settings) {
  auto addresses = dialled(settings);
  addresses.push_back({"cluster-announce", settings.cluster_announce});
  const auto& peers = settings.cluster_peers;
  for (const auto& [name, address] : addresses) {
    if (is_wildcard(host_of(address))) {
      return fmt::format("{}: {} is not an address that others can connect to", name, address);
    }
    if (std::count(peers.begin(), peers.end(), address) > 1) {
      return fmt::format("cluster-peers lists {} more than once", address);
    }
  }
  return std::nullopt;
}

/// Whoever can connect to a plain link controls the node, without the password.
Conflict unsafe_without_tls(const Settings& settings) {
  auto addresses = dialled(settings);
  addresses.insert(addresses.begin(), {"cluster-listen", settings.cluster_listen});
  for (const auto& [name, address] : addresses) {
    if (is_loopback(host_of(address))) continue;
    return fmt::format("{}: {} is not a loopback address, so links between nodes need TLS; {}",
                       name, address, how_to_get_tls);
  }
  if (settings.requirepass.empty()) return std::nullopt;
  return fmt::format("with requirepass, links between nodes need TLS; {}", how_to_get_tls);
}

Conflict tls_port_conflict(const Settings& settings) {
  const bool has_clients_ca = !settings.tls_clients_ca_cert_file.empty();
  if (settings.tls_port == 0) {
    return has_clients_ca ? Conflict("tls-clients-ca-cert-file needs tls-port") : std::nullopt;
  }
  if (settings.tls_port == settings.port) {
    return "tls-port and port are the same; set port to 0 to serve only TLS";
  }
  if (settings.tls_cert_file.empty() || settings.tls_key_file.empty()) {
    return "tls-port needs tls-cert-file and tls-key-file";
  }
  if (settings.tls_auth_clients == TlsAuthClients::no || has_clients_ca) return std::nullopt;
  if (!settings.cluster_listen.empty()) {
    return "in a cluster, tls-port needs tls-clients-ca-cert-file or tls-auth-clients no: a "
           "client with a certificate from tls-ca-cert-file could join as a node";
  }
  if (!settings.tls_ca_cert_file.empty()) return std::nullopt;
  return "tls-port needs tls-ca-cert-file to check clients' certificates, or tls-auth-clients no";
}

}  // namespace

std::optional<std::string> conflict_in(const Settings& settings) {
  if (auto conflict = tls_port_conflict(settings)) return conflict;
  if (settings.cluster_listen.empty()) return unused_without_listen(settings);
  if (!settings.cluster_peers.empty() && !settings.cluster_join.empty()) {
    return "cluster-peers founds a cluster and cluster-join enters a running one; set only one";
  }
  if (auto conflict = unreachable_address(settings)) return conflict;

  const auto files = tls_files(settings);
  const auto is_unset = [](const NamedValue& file) { return file.value.empty(); };
  const bool are_only_for_clients = settings.tls_port != 0 && settings.tls_ca_cert_file.empty();
  if (are_only_for_clients || std::all_of(files.begin(), files.end(), is_unset)) {
    return unsafe_without_tls(settings);
  }
  const auto unset = std::find_if(files.begin(), files.end(), is_unset);
  if (unset == files.end()) return std::nullopt;
  return fmt::format("{} is not set; tls-cert-file, tls-key-file and tls-ca-cert-file go together",
                     unset->name);
}

}  // namespace miniredis
