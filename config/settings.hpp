#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace miniredis {

enum class LogLevel : uint8_t { debug, verbose, notice, warning };

enum class MaxmemoryPolicy : uint8_t {
  noeviction,
  allkeys_lru,
  volatile_lru,
  allkeys_lfu,
  volatile_lfu,
  allkeys_random,
  volatile_random,
  volatile_ttl,
  allkeys_adaptive,
  volatile_adaptive,
};

enum class ClusterRouting : uint8_t { forward, redirect };

enum class TlsAuthClients : uint8_t { no, yes, optional };

/// The name that users write, such as "allkeys-lru".
std::string_view name_of(MaxmemoryPolicy policy);
std::string_view name_of(LogLevel level);
std::string_view name_of(ClusterRouting routing);
std::string_view name_of(TlsAuthClients choice);

/// A limit on client buffers, which may depend on maxmemory.
struct ClientMemory {
  enum class Kind : uint8_t { automatic, bytes, percent };
  Kind kind = Kind::automatic;
  uint64_t amount = 0;

  bool operator==(const ClientMemory&) const = default;
};

/// Unsent output at which a client is dropped, in bytes; 0 is no limit.
struct OutputLimit {
  uint64_t hard = 0;
  uint64_t soft = 0;  ///< Counts once it has lasted for `soft_seconds`.
  uint32_t soft_seconds = 0;

  bool operator==(const OutputLimit&) const = default;
};

struct OutputLimits {
  OutputLimit normal;
  OutputLimit replica{uint64_t{256} << 20, uint64_t{64} << 20, 60};
  OutputLimit pubsub{uint64_t{32} << 20, uint64_t{8} << 20, 60};

  bool operator==(const OutputLimits&) const = default;
};

/// A snapshot is due once this long has passed since the last, with this many changes.
struct SavePoint {
  int64_t seconds = 0;
  int64_t changes = 0;

  bool operator==(const SavePoint&) const = default;
};

inline constexpr size_t max_namespaces = 31;

/// A group of keys with its own budget. The name, prefix and db are fixed at start.
struct NamespaceSettings {
  std::string name;
  std::string prefix;                               ///< Empty matches every key.
  std::optional<int> db;                            ///< Absent matches every database.
  uint64_t maxmemory = 0;                           ///< Bytes; 0 is no budget of its own.
  std::optional<MaxmemoryPolicy> maxmemory_policy;  ///< Absent follows the server's.
  std::optional<bool> compress_values;              ///< Likewise.

  bool operator==(const NamespaceSettings&) const = default;
};

/// Every setting's value, with its default. Each field has a row in config/table.cpp.
struct Settings {
  /// As in Redis, "*" and "::*" are every address, and a leading "-" makes one optional.
  std::vector<std::string> bind{"127.0.0.1"};
  int port = 6379;  ///< 0 is no TCP listener.
  int tcp_backlog = 511;
  std::string unixsocket;
  unsigned unixsocketperm = 0;  ///< Mode bits; 0 leaves them to the umask.
  bool protected_mode = true;
  int timeout = 0;          ///< Seconds; 0 is never.
  int tcp_keepalive = 300;  ///< Seconds; 0 is off.
  uint32_t maxclients = 10000;
  int io_threads = 1;  ///< With 1, connections run on the keyspace's thread.
  int databases = 16;
  std::string requirepass;
  int hz = 10;
  LogLevel loglevel = LogLevel::notice;
  std::string logfile;
  std::string dir = ".";  ///< As given: the process never changes its working folder.

  std::string dbfilename = "dump.rdb";
  std::vector<SavePoint> save{{3600, 1}, {300, 100}, {60, 10000}};
  bool rdbcompression = true;
  bool rdbchecksum = true;
  bool stop_writes_on_bgsave_error = false;

  uint64_t maxmemory = 0;        ///< Bytes, with any percentage resolved; 0 is no limit.
  double maxmemory_percent = 0;  ///< What maxmemory was given as; 0 if it was a size.
  MaxmemoryPolicy maxmemory_policy = MaxmemoryPolicy::noeviction;
  int maxmemory_samples = 8;
  int lfu_log_factor = 10;
  int lfu_decay_time = 1;  ///< Minutes; 0 is never.
  ClientMemory maxmemory_clients;
  uint64_t proto_max_bulk_len = uint64_t{512} << 20;
  uint64_t client_query_buffer_limit = uint64_t{1} << 30;
  OutputLimits client_output_buffer_limit;
  uint64_t slice_size = 4096;
  bool compress_values = false;
  bool debug_compress_at_once = false;
  int64_t busy_reply_threshold = 5000;  ///< Milliseconds; 0 is never.
  uint64_t lua_memory_limit = uint64_t{256} << 20;
  std::vector<NamespaceSettings> namespaces;

  std::string notify_keyspace_events;
  uint64_t tracking_table_max_keys = 1'000'000;  ///< 0 is no limit.
  int64_t slowlog_log_slower_than = 10'000;      ///< Microseconds; -1 is never.
  uint64_t slowlog_max_len = 128;
  int64_t latency_monitor_threshold = 0;  ///< Milliseconds; 0 is off.
  bool latency_tracking = true;
  std::vector<double> latency_tracking_info_percentiles{50, 99, 99.9};

  uint64_t hash_max_listpack_entries = 512;
  uint64_t hash_max_listpack_value = 64;
  uint64_t set_max_intset_entries = 512;
  uint64_t zset_max_listpack_entries = 128;
  uint64_t zset_max_listpack_value = 64;
  int list_max_listpack_size = -2;  ///< Elements per node; -1 to -5 are 4 to 64 KiB.
  int list_compress_depth = 0;
  uint64_t hll_sparse_max_bytes = 3000;
  uint64_t stream_node_max_entries = 100;  ///< 0 is no limit.
  uint64_t stream_node_max_bytes = 4096;   ///< 0 is no limit.

  /// Addresses are "host:port", as config/address.hpp reads them, or empty.
  std::string cluster_listen;  ///< Empty for a single node.
  std::vector<std::string> cluster_peers;
  std::string cluster_join;
  std::string cluster_announce;  ///< May lack the port.
  ClusterRouting cluster_routing = ClusterRouting::forward;
  int cluster_node_timeout = 3000;  ///< Milliseconds.
  std::string tls_cert_file;
  std::string tls_key_file;
  std::string tls_ca_cert_file;  ///< In a cluster, links use TLS if and only if this is set.
  std::string tls_clients_ca_cert_file;
  int tls_port = 0;  ///< 0 is no TLS listener.
  TlsAuthClients tls_auth_clients = TlsAuthClients::yes;

  /// The port that clients are told.
  int client_port() const { return port != 0 ? port : tls_port; }

  /// Bytes that all clients' buffers may take together; 0 is no limit.
  uint64_t client_memory_limit() const;

  /// Whether clients see a Redis Cluster, and not one standalone server.
  bool speaks_cluster_protocol() const {
    return !cluster_listen.empty() && cluster_routing == ClusterRouting::redirect;
  }

  bool operator==(const Settings&) const = default;
};

/// Every name and value as CONFIG GET prints them, the password included.
std::vector<std::pair<std::string, std::string>> list_settings(const Settings& settings);

/// Whether the setting describes one node (an address or a path) and not a whole cluster.
bool is_node_local(std::string_view name);

std::string_view miniredis_version();

}  // namespace miniredis
