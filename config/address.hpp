#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "config/settings.hpp"

namespace miniredis {

struct HostPort {
  std::string host;  ///< A name or a numeric address, without brackets.
  int port = 0;      ///< 0 if it was left out.

  bool operator==(const HostPort&) const = default;
};

enum class PortIs : bool { required, optional };

/// Reads "host:port", with an IPv6 address in brackets. Nothing if the text is not that.
std::optional<HostPort> parse_host_port(std::string_view text, PortIs port = PortIs::required);
std::string to_string(const HostPort& address);

/// These judge the text alone: the only name that counts as loopback is "localhost".
bool is_loopback(const std::string& host);
bool is_wildcard(const std::string& host);

/// In `dir`, once a node has become a member.
constexpr const char* cluster_state_file = "cluster.state";

/// The address under which other nodes reach this one; with cluster-peers, its entry there, which
/// only a member may lack. Needs cluster-listen. It may wait for name resolution, so call it only
/// at start. Throws a std::runtime_error if there is no such address, or several.
std::string own_cluster_address(const Settings& settings);

}  // namespace miniredis
